// A button that lets the visitor choose a file.

import { ACTIONS } from "../actions.js";
import { readFile } from "../state/disk.js";
import { notify } from "../state/store.js";
import { Fragment, h, useRef } from "./react.js";

/** @import { ChangeEvent } from "react" */

/** @param {{ label: string, action: string, accept: string, className?: string }} props */
export function FileButton({ label, action, accept, className }) {
  const input = useRef(/** @type {HTMLInputElement | null} */ (null));

  /** @param {ChangeEvent<HTMLInputElement>} event */
  function onChange({ target }) {
    const file = target.files?.[0];
    if (file) readFile(file).then(ACTIONS[action], notify);
    // Otherwise choosing the same file again, after mending it, would not count as a change.
    target.value = "";
  }

  return h(
    Fragment,
    null,
    h("button", { type: "button", className, onClick: () => input.current?.click() }, label),
    h("input", { type: "file", ref: input, name: action, accept, hidden: true, onChange }),
  );
}
