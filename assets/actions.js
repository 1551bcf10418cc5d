// What a button or menu written in Python can do, as in button("Reset", "reset").

import { showDialog } from "./components/dialogs.js";
import { editModel, newModel, openModelFile } from "./panels/editor.js";
import { download } from "./panels/export.js";
import { openExample } from "./panels/fits.js";
import { pin } from "./panels/pins.js";
import { answerQuestion, upload } from "./panels/uploads.js";
import { startWork } from "./state/job.js";
import { togglePresent, toggleTheme } from "./state/look.js";
import { chooseModel, chooseScenario, openValues, reset, set } from "./state/state.js";

/**
 * A button passes its argument and itself, a menu its value and its name, and a file button the file.
 * @type {Record<string, (argument: any, source?: any) => unknown>}
 */
export const ACTIONS = {
  answer: answerQuestion,
  chooseModel,
  chooseScenario,
  dialog: showDialog,
  download,
  editModel,
  example: openExample,
  newModel,
  openModel: openModelFile,
  openValues,
  pin,
  present: (_, button) => togglePresent(button),
  reset,
  set: (changes) => set(changes),
  startWork,
  toggleTheme,
  upload,
};

export function listenForActions() {
  document.addEventListener("click", (event) => {
    const button = /** @type {Element} */ (event.target).closest("[data-action]");
    if (!button) return;
    const action = /** @type {string} */ (button.getAttribute("data-action"));
    const argument = JSON.parse(button.getAttribute("data-argument") ?? "null");
    ACTIONS[action](argument, button);
  });
}
