// Dialogs and popovers.

import { page, update } from "../state/store.js";
import { h, useEffect, useLive, useRef } from "./react.js";

/** @import { ReactNode } from "react" */

/** @param {string | null} name Null closes the dialog that is open. */
export function showDialog(name) {
  update({ dialog: name, remark: null });
}

/**
 * Its content exists only while it is open.
 * @param {{ name: string, title: string, children: ReactNode }} props
 */
export function Dialog({ name, title, children }) {
  const isOpen = useLive(() => page.dialog === name);
  const element = useRef(/** @type {HTMLDialogElement | null} */ (null));
  useEffect(() => {
    if (isOpen) element.current?.showModal();
    else element.current?.close();
  }, [isOpen]);

  function close() {
    // The browser also reports a close when another dialog has taken this one's place.
    if (page.dialog === name) showDialog(null);
  }

  const closeButton = h("button", { type: "button", onClick: close }, "Close");
  const head = h("div", { className: "dialog-head" }, h("h2", null, title), closeButton);
  return h(
    "dialog",
    { ref: element, onClose: close, "aria-label": title, "data-dialog": name },
    isOpen && h("div", { className: "stack" }, head, children),
  );
}

/** @param {Node | null} pressed A popover that holds this stays open. */
function closePopovers(pressed) {
  for (const details of document.querySelectorAll("details[open]:has(> .popover)")) {
    if (!details.contains(pressed)) details.removeAttribute("open");
  }
}

/** A popover closes on a click elsewhere, or on Escape. */
export function closePopoversWhenLeft() {
  document.addEventListener("pointerdown", (event) => closePopovers(/** @type {Node} */ (event.target)));
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") closePopovers(null);
  });
}
