// Uploaded counts. The server reads the file and hands the table back, and only this browser keeps them.

import { showDialog } from "../components/dialogs.js";
import { Fragment, h, useLive, useMemo, useState } from "../components/react.js";
import { render } from "../components/regions.js";
import { channels } from "../state/dash.js";
import { readFile } from "../state/disk.js";
import { columnKeys } from "../state/screen.js";
import { afterEachView, redraw, set } from "../state/state.js";
import { keepUpload, recentUploads } from "../state/storage.js";
import { notify, page, update } from "../state/store.js";

/** @import { ChangeEvent } from "react" */
/** @import { EncodedFile, Upload as ReadUpload } from "../types.js" */

const PASTE_EXAMPLE = "Year  Hare  Lynx\n1900  30    4\n1901  47.2  6.1";

/** Outlasts the dialog, so that a table that could not be read can be mended. */
let pastedText = "";

/**
 * @param {EncodedFile} file
 * @param {Record<string, string>} answers To the server's questions about the file, such as which sheet to read.
 * @param {(upload: ReadUpload) => void} then
 */
function readOnServer(file, answers, then) {
  channels.errand.send(
    () => ({ action: "read", ...file, answers }),
    ({ id = "", table, shown, error }) => {
      if (error) {
        notify(error);
        return;
      }
      const read = { id, file, answers, table, shown };
      update({ upload: read });
      then(read);
    },
  );
}

/**
 * Stores a new table and lays it on the curves.
 * @param {ReadUpload} upload
 */
function switchTo({ id, file, answers, table }) {
  keepUpload({ id, file, answers }).catch(() => {
    notify("This browser cannot store the table, so it will be gone after a reload.");
  });
  // The server chooses afresh what the state leaves out: the free values, and columns that this table lacks.
  const state = { ...page.state };
  delete state.free;
  for (const key of columnKeys()) {
    if (!table?.names.includes(String(state[key]))) delete state[key];
  }
  // A tick for new cases stays only with its column.
  const ticked = String(state.increments ?? "").split(",");
  state.increments = ticked.filter((name) => `c.${name}` in state).join(",");
  update({ state });
  set({ data: id });
}

/** @param {EncodedFile} file */
export function upload(file) {
  readOnServer(file, {}, switchTo);
}

/**
 * @param {string} answer
 * @param {string} question
 */
export function answerQuestion(answer, question) {
  if (!answer || !page.upload) return;
  // What was said about one sheet does not hold for another.
  const earlier = question === "sheet" ? {} : page.upload.answers;
  readOnServer(page.upload.file, { ...earlier, [question]: answer }, switchTo);
}

/** A link names an upload by its id only. After a reload, this finds the file again in the browser's storage. */
export function restoreUploads() {
  let lastSought = "";
  afterEachView(async () => {
    const id = page.state.data;
    if (!id?.startsWith("upload-") || id === page.upload?.id || id === lastSought) return;
    lastSought = id;
    const found = (await recentUploads()).find((stored) => stored.id === id);
    if (found) {
      readOnServer(found.file, found.answers, () => set({}));
    } else {
      update({ missingUpload: id });
      redraw();
    }
  });
}

/** What was read from the file in use, and the server's questions about it. */
export function Upload() {
  const shown = useLive(() => (page.upload?.id === page.state.data ? page.upload?.shown : null));
  return useMemo(() => render(shown ?? null), [shown]);
}

export function Paste() {
  const [text, setText] = useState(pastedText);

  /** @param {ChangeEvent<HTMLTextAreaElement>} event */
  function onChange(event) {
    pastedText = event.target.value;
    setText(pastedText);
  }

  function onClick() {
    showDialog(null);
    readFile(new File([text], "Pasted table")).then(upload, notify);
  }

  return h(
    Fragment,
    null,
    h("textarea", { value: text, onChange, rows: 10, wrap: "off", placeholder: PASTE_EXAMPLE, "aria-label": "Table" }),
    h("div", null, h("button", { type: "button", className: "primary", onClick }, "Read")),
  );
}
