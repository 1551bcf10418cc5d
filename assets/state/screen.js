// What a request says about this browser, beside the state. The server reads it as its `Screen`.

import { page } from "./store.js";

/** @type {boolean | undefined} */
let webglWorks;

function hasWebgl() {
  if (webglWorks === undefined) {
    const context = document.createElement("canvas").getContext("webgl");
    // A browser allows only a few contexts, and the 3-D view needs one.
    context?.getExtension("WEBGL_lose_context")?.loseContext();
    webglWorks = Boolean(context);
  }
  return webglWorks;
}

/**
 * The ranges that a figure's axes have now, which the server keeps still during a drag.
 * @param {string} name
 */
function rangesOf(name) {
  const layout = page.figures[name]?.layout;
  const axes = layout?.scene ?? layout ?? {};
  return { xaxis: axes.xaxis?.range, yaxis: axes.yaxis?.range, zaxis: axes.zaxis?.range };
}

/** The keys of the state that say which column counts which species. */
export function columnKeys() {
  return Object.keys(page.state).filter((key) => key.startsWith("c."));
}

/** The uploaded table lives only in this browser, so each request carries the columns that are in use. */
function attachedTable() {
  const { upload, state } = page;
  if (!upload?.table || upload.id !== state.data) return { missing: page.missingUpload === state.data };
  const { table } = upload;
  const chosen = columnKeys().map((key) => state[key]);
  const used = table.names.filter((name) => chosen.includes(name));
  return { ...table, columns: Object.fromEntries(used.map((name) => [name, table.columns[name]])) };
}

export function describeScreen() {
  const screen = {
    dark: page.dark,
    large: page.large,
    zoom: page.zoom,
    hidden: page.hidden,
    webgl: hasWebgl(),
    frames: { series: rangesOf("series"), phase: rangesOf("phase"), counts: rangesOf("counts") },
  };
  if (page.state.tab !== "data") return screen;
  return { ...screen, fits: page.fits, upload: attachedTable() };
}
