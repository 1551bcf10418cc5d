// The equation editor. A draft is kept until it is applied, even through a reload.

import { showDialog } from "../components/dialogs.js";
import { Fragment, h, useEffect, useRef, useState } from "../components/react.js";
import { channels } from "../state/dash.js";
import { open, pick, SOURCE_KEYS } from "../state/state.js";
import { recall, remember } from "../state/storage.js";
import { notify, page, update } from "../state/store.js";

/** @import { ChangeEvent, KeyboardEvent } from "react" */
/** @import { EncodedFile, Reply, State } from "../types.js" */

/** A draft's key can hold a whole model file, and localStorage is small. */
const KEPT_DRAFTS = 5;
const NEW_MODEL_KEY = "";
const IS_A_VALUE = /^[ps]\./;
const LEADING_WORD = /^[\p{L}\p{N}_]+/u;

/**
 * By the model that each was begun from, the newest last. They are also held here, since storage may be forbidden.
 * @type {Map<string, string>}
 */
const drafts = new Map(recall("drafts"));
/**
 * What the sliders held when each draft was last changed. A slider that has moved since is newer than the draft.
 * @type {Map<string, State>}
 */
const draftValues = new Map(recall("draft-values"));

function keyOfEdit() {
  return JSON.stringify(pick([...SOURCE_KEYS, "scenario"]));
}

/**
 * @param {string} key
 * @param {string | null} text Null drops the draft.
 */
function keepDraft(key, text) {
  drafts.delete(key);
  draftValues.delete(key);
  if (text !== null) {
    drafts.set(key, text);
    draftValues.set(key, pick(Object.keys(page.state).filter((name) => IS_A_VALUE.test(name))));
  }
  remember("drafts", [...drafts].slice(-KEPT_DRAFTS));
  remember("draft-values", [...draftValues].slice(-KEPT_DRAFTS));
}

export function newModel() {
  update({ dialog: "editor", editing: { fresh: true } });
}

export function editModel() {
  const key = keyOfEdit();
  channels.errand.send(
    () => ({ action: "text", state: page.state, draft: drafts.get(key), values: draftValues.get(key) }),
    ({ text, draft, error }) => {
      if (draft && key === keyOfEdit()) keepDraft(key, draft);
      if (error) notify(error);
      else update({ dialog: "editor", editing: { text } });
    },
  );
}

/** @param {EncodedFile} file */
export function openModelFile(file) {
  open({ action: "file", ...file }, { refused: ({ error = "" }) => notify(error) });
}

/**
 * Selects the word or the sign at a place that the server named.
 * @param {HTMLTextAreaElement} area
 * @param {string} text
 * @param {number} line
 * @param {number} column
 */
function selectAt(area, text, line, column) {
  const lines = text.split("\n");
  // The server counts characters. JavaScript counts some as two, unless the text is spread into them.
  const characters = [...(lines[line - 1] ?? "")];
  const startOfLine = characters.slice(0, column - 1).join("");
  const start = [...lines.slice(0, line - 1), startOfLine].join("\n").length;
  const word = LEADING_WORD.exec(text.slice(start))?.[0];
  area.focus();
  area.setSelectionRange(start, start + (word?.length ?? 1));
}

/** @param {{ example: string }} props The text that a new model starts from. */
export function Editor({ example }) {
  const { fresh, text: original = example } = page.editing ?? {};
  const key = fresh ? NEW_MODEL_KEY : keyOfEdit();
  const [text, setText] = useState(drafts.get(key) ?? original);
  const [mistake, setMistake] = useState("");
  const [translated, setTranslated] = useState("");
  const area = useRef(/** @type {HTMLTextAreaElement | null} */ (null));
  useEffect(() => {
    // The dialog opens after this effect, and would put the focus on its Close button.
    setTimeout(() => area.current?.focus());
  }, []);

  /** @param {string} changed */
  function change(changed) {
    keepDraft(key, changed === original ? null : changed);
    setText(changed);
  }

  function undo() {
    change(original);
    setMistake("");
    setTranslated("");
  }

  function accepted() {
    keepDraft(key, null);
    update({ dialog: null });
  }

  /** @param {Reply} reply */
  function refused({ error = "", line, column = 1, text: translation, notices = [] }) {
    // Text in another language comes back in ours, to be looked over before it is applied.
    if (translation) change(translation);
    setTranslated(translation ? [...notices, "Check it, and press Apply again."].join(" ") : "");
    setMistake(error);
    if (line && area.current) selectAt(area.current, text, line, column);
  }

  function apply() {
    open({ action: "apply", state: page.state, text, fresh }, { accepted, refused });
  }

  /** @param {KeyboardEvent} event */
  function onKeyDown(event) {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) apply();
  }

  return h(
    Fragment,
    null,
    h("textarea", {
      ref: area,
      name: "equations",
      value: text,
      rows: 11,
      spellCheck: false,
      autoCapitalize: "off",
      autoCorrect: "off",
      wrap: "off",
      "aria-label": "Equations",
      "aria-invalid": Boolean(mistake),
      onChange: (/** @type {ChangeEvent<HTMLTextAreaElement>} */ event) => change(event.target.value),
      onKeyDown,
    }),
    translated && h("p", { role: "status" }, translated),
    mistake && h("p", { className: "problem", role: "alert" }, mistake),
    h(
      "div",
      { className: "row" },
      h("button", { type: "button", className: "primary", title: "Ctrl+Enter", onClick: apply }, "Apply"),
      text !== original && h("button", { type: "button", onClick: undo }, "Undo my changes"),
      !fresh &&
        h("button", { type: "button", className: "quiet", onClick: () => showDialog("names") }, "Names and units"),
    ),
  );
}
