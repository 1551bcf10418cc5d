// Downloads: files that the server writes, and pictures that Plotly draws here.

import { Fragment, h, useLive, useState } from "../components/react.js";
import { withDatesAsText } from "../figures/dates.js";
import { asPicture, recoloured } from "../figures/picture.js";
import { adjusted } from "../figures/plot.js";
import { whenPlotlyLoads } from "../figures/plotly.js";
import { channels } from "../state/dash.js";
import { contentOf, saveAddress, saveText } from "../state/disk.js";
import { describeScreen } from "../state/screen.js";
import { page, update } from "../state/store.js";

/** @import { Figure } from "../types.js" */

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
 * @param {Figure} picture
 */
async function savePicture(name, format, picture) {
  const { width, height } = picture.layout;
  const options = { format, width, height, scale: format === "png" ? PNG_SCALE : 1 };
  const plotly = await whenPlotlyLoads();
  const address = await plotly.toImage(withDatesAsText(picture), options);
  const fileName = `popdash_${name}.${format}`;
  if (format === "png") saveAddress(fileName, address);
  else saveText(fileName, decodeURIComponent(contentOf(address)), "image/svg+xml");
}

/**
 * The figure is taken as it is now, and the server writes its caption.
 * @param {string} name
 * @param {string} format
 * @param {boolean} keepDark
 */
function exportPicture(name, format, keepDark) {
  const figure = adjusted(name, page.figures[name]);
  const request = { action: "picture", state: page.state, screen: describeScreen() };
  channels.errand.send(
    () => request,
    ({ caption = [], light = {}, error }) => {
      update({ remark: error });
      if (error) return;
      const coloured = keepDark ? figure : recoloured(figure, light);
      savePicture(name, format, asPicture(name, coloured, figure.layout.meta.caption ?? caption));
    },
  );
}

/**
 * @param {{ name: string, title: string }} figure
 * @param {boolean} keepDark
 */
function pictureOffer({ name, title }, keepDark) {
  const buttons = ["SVG", "PNG"].map((format) => {
    const onClick = () => exportPicture(name, format.toLowerCase(), keepDark);
    return h("button", { type: "button", "aria-label": `${title} as ${format}`, onClick }, format);
  });
  return h("div", { className: "offer" }, h("span", null, `Figure: ${title}`), ...buttons);
}

/** The part of the Export dialog that depends on which figures are on the page. */
export function Exports() {
  const remark = useLive(() => page.remark);
  const figures = useLive(() => page.figures);
  const dark = useLive(() => page.dark);
  const [keepDark, setKeepDark] = useState(false);
  const shown = [...document.querySelectorAll("[data-figure]")].filter((card) => card.clientWidth > 0);
  const cards = shown.map((card) => ({
    name: card.getAttribute("data-figure") ?? "",
    title: card.querySelector("h2")?.textContent ?? "",
  }));
  const offers = cards.filter(({ name }) => figures[name]).map((card) => pictureOffer(card, keepDark));
  const box = h("input", { type: "checkbox", checked: keepDark, onChange: () => setKeepDark(!keepDark) });
  const darkSwitch = dark && offers.length > 0 && h("label", { className: "switch" }, box, "Keep the figures dark");
  return h(Fragment, null, ...offers, darkSwitch, remark && h("p", { className: "banner", role: "alert" }, remark));
}
