// The menu of models: the server's, and then the visitor's own.

import { isSameModel, OWN, ownModels } from "../state/own-models.js";
import { page } from "../state/store.js";
import { Choice } from "./controls.js";
import { h, useLive } from "./react.js";

/** @import { Option } from "./controls.js" */

/** @param {{ name: string, label: string, options: Option[], action: string, shown: string }} props */
export function ModelMenu(props) {
  useLive(() => page.opened);
  const options = [...props.options];
  for (const [index, { label, state }] of ownModels().entries()) {
    if (!isSameModel(state, page.state)) options.push({ value: `${OWN}${index}`, label, group: "Your models" });
  }
  return h(Choice, { ...props, options });
}
