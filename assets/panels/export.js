// Downloads: files that the server writes, and pictures that Plotly draws here.

import { Fragment, h, useLive } from "../components/react.js";
import { withDatesAsText } from "../figures/dates.js";
import { adjusted } from "../figures/plot.js";
import { whenPlotlyLoads } from "../figures/plotly.js";
import { channels } from "../state/dash.js";
import { contentOf, saveAddress, saveText } from "../state/disk.js";
import { page, update } from "../state/store.js";

/** A picture has the same size on every device, in pixels. A time series gets more width. */
const PICTURE_HEIGHT = 560;
const PICTURE_WIDTH = 860;
const SERIES_WIDTH = 1100;
const PICTURE_MARGIN = { l: 75, r: 20, t: 25, b: 55 };
/** Twice the pixels each way, which is sharp enough to print. */
const PNG_SCALE = 2;

/**
 * The file is for the values as they are now, even if it has to wait its turn.
 * @param {string} kind
 */
export function download(kind) {
  const { state } = page;
  channels.errand.send(
    () => ({ action: "export", state, kind }),
    ({ name = "", text = "", remark, error }) => {
      // With a type for text, some browsers would add .txt to the name.
      if (!error) saveText(name, text, "application/octet-stream");
      update({ remark: error || remark });
    },
  );
}

/**
 * @param {string} name
 * @param {string} format "png" or "svg".
 */
async function savePicture(name, format) {
  const { data, layout } = adjusted(name, page.figures[name]);
  // The page's legend is HTML, and would not be in the picture.
  Object.assign(layout, { showlegend: true, margin: { ...PICTURE_MARGIN } });
  const options = {
    format,
    width: name === "series" ? SERIES_WIDTH : PICTURE_WIDTH,
    height: PICTURE_HEIGHT,
    scale: format === "png" ? PNG_SCALE : 1,
  };
  const plotly = await whenPlotlyLoads();
  const address = await plotly.toImage(withDatesAsText({ data, layout }), options);
  const fileName = `popdash_${name}.${format}`;
  if (format === "png") saveAddress(fileName, address);
  else saveText(fileName, decodeURIComponent(contentOf(address)), "image/svg+xml");
}

/** @param {{ name: string, title: string }} figure */
function pictureOffer({ name, title }) {
  const buttons = ["SVG", "PNG"].map((format) => {
    const onClick = () => savePicture(name, format.toLowerCase());
    return h("button", { type: "button", "aria-label": `${title} as ${format}`, onClick }, format);
  });
  return h("div", { className: "offer" }, h("span", null, `Figure: ${title}`), ...buttons);
}

/** The part of the Export dialog that depends on which figures are on the page. */
export function Exports() {
  const remark = useLive(() => page.remark);
  const figures = useLive(() => page.figures);
  const cards = [...document.querySelectorAll("[data-figure]")].map((card) => ({
    name: card.getAttribute("data-figure") ?? "",
    title: card.querySelector("h2")?.textContent ?? "",
  }));
  const offers = cards.filter(({ name }) => figures[name]).map(pictureOffer);
  return h(Fragment, null, ...offers, remark && h("p", { className: "banner", role: "alert" }, remark));
}
