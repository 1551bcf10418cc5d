// A box for an exact value.

import { set } from "../state/state.js";
import { page } from "../state/store.js";
import { h, useEffect, useLive, useRef, useState } from "./react.js";

/** @import { ChangeEvent, KeyboardEvent } from "react" */
/** @import { Value } from "../types.js" */

/** Stricter than Number(), which also reads "" as 0 and "0x10" as 16. */
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** Long enough to find the next digit, so that half a number is not drawn. */
const TYPING_PAUSE_MS = 700;
/** Beyond these sizes the zeros are hard to count, so a number gets an exponent. */
const SMALLEST_PLAIN = 1e-4;
const LARGEST_PLAIN = 1e7;
/** Characters that fit in the box at the usual type size. */
const CHARACTERS_THAT_FIT = 7;
/** Far more than any number needs. It stops a paste of the wrong thing. */
const LONGEST_TEXT = 100;

/** @param {Value | undefined} value */
export function written(value) {
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= SMALLEST_PLAIN && size < LARGEST_PLAIN);
  return isPlain ? String(value) : value.toExponential().replace("e+", "e");
}

/**
 * What is not a number stays as it was typed, for the server's message.
 * @param {string} text
 * @returns {Value}
 */
function read(text) {
  const isNumber = NUMBER.test(text.trim()) && Number.isFinite(Number(text));
  return isNumber ? Number(text) : text;
}

/** @param {{ name: string, label: string }} props */
export function NumberBox({ name, label }) {
  const value = useLive(() => page.state[name]);
  const invalid = useLive(() => name in page.problems);
  const opened = useLive(() => page.opened);
  const [draft, setDraft] = useState(/** @type {string | null} */ (null));
  const pause = useRef(0);

  // What was half typed for one model must not reach the next.
  useEffect(() => {
    return () => {
      clearTimeout(pause.current);
      setDraft(null);
    };
  }, [opened]);

  /** @param {string} text */
  function commit(text) {
    clearTimeout(pause.current);
    const typed = read(text);
    if (typed !== page.state[name]) set({ [name]: typed });
  }

  function finish() {
    if (draft !== null) commit(draft);
    setDraft(null);
  }

  /** @param {ChangeEvent<HTMLInputElement>} event */
  function onChange(event) {
    const typed = event.target.value;
    setDraft(typed);
    clearTimeout(pause.current);
    pause.current = setTimeout(() => commit(typed), TYPING_PAUSE_MS);
  }

  /** @param {KeyboardEvent} event */
  function onKeyDown(event) {
    if (event.key === "Enter") finish();
  }

  const text = draft ?? written(value);
  return h("input", {
    type: "text",
    name,
    className: text.length > CHARACTERS_THAT_FIT ? "number long" : "number",
    value: text,
    title: text,
    maxLength: LONGEST_TEXT,
    autoComplete: "off",
    spellCheck: false,
    "aria-label": label,
    "aria-invalid": invalid,
    "aria-describedby": invalid ? `problem-${name}` : undefined,
    onChange,
    onBlur: finish,
    onKeyDown,
  });
}
