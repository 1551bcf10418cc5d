// The frame of the Data tab. A file can be dropped anywhere on it.

import { flag, h, useEffect, useLive, useState } from "../components/react.js";
import { readFile } from "../state/disk.js";
import { notify, page } from "../state/store.js";
import { upload } from "./uploads.js";

/** @import { DragEvent, ReactNode } from "react" */

/**
 * Dragged text is left to the browser, so that it can still be dropped in a box.
 * @param {DragEvent} event
 */
function carriesFiles(event) {
  return event.dataTransfer.types.includes("Files");
}

/** @param {{ children: ReactNode }} props */
export function DataTab({ children }) {
  const blank = useLive(() => !page.state.data);
  const [hovering, setHovering] = useState(false);

  // On a phone the data sets are far down, and the figure that takes their place is at the top.
  useEffect(() => {
    document.querySelector("main")?.scrollTo(0, 0);
  }, [blank]);

  /** @param {DragEvent} event */
  function onDragOver(event) {
    if (!carriesFiles(event)) return;
    // Otherwise the browser would leave the page, and show the file.
    event.preventDefault();
    event.dataTransfer.dropEffect = "copy";
    setHovering(true);
  }

  /** @param {DragEvent} event */
  function onDragLeave({ currentTarget, relatedTarget }) {
    const stillInside = currentTarget.contains(/** @type {Node | null} */ (relatedTarget));
    if (!stillInside) setHovering(false);
  }

  /** @param {DragEvent} event */
  function onDrop(event) {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    setHovering(false);
    const { files } = event.dataTransfer;
    if (files.length === 1) readFile(files[0]).then(upload, notify);
    else notify("One table can be read at a time. Drop a single file.");
  }

  const flags = { "data-blank": flag(blank), "data-hovering": flag(hovering) };
  return h("div", { className: "stack data", ...flags, onDragOver, onDragLeave, onDrop }, children);
}
