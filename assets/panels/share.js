// Sharing the page: its link, a QR code, and a frame for a course page.

import { Fragment, h, useEffect, useLive, useRef, useState } from "../components/react.js";
import { channels } from "../state/dash.js";
import { hasProblems, page } from "../state/store.js";

/** @import { Reply } from "../types.js" */

const THIS_COMPUTER = /^(localhost|127\.|\[::1\])/;
/** The blank border that a scanner needs, in the code's own squares. */
const QUIET_ZONE = 4;
const NEEDS_HTTPS =
  "This address begins with http://, so a course page that uses HTTPS cannot embed it. " +
  "Put the link on that page instead, or serve popdash over HTTPS.";

function addressOfPage(query = "") {
  return `${location.origin}${location.pathname}${query}#${page.compactLink ?? ""}`;
}

/** The way out of the compact view inside a course page. */
export function FullPageLink() {
  const href = useLive(addressOfPage);
  return h("a", { className: "full-page", href, target: "_blank", rel: "noopener" }, "Open the full page");
}

/**
 * @param {HTMLTextAreaElement} area
 * @returns {Promise<boolean>} Whether it worked.
 */
async function copyFrom(area) {
  area.select();
  // The clipboard interface exists only over HTTPS, and a classroom server often has none.
  if (!navigator.clipboard) return document.execCommand("copy");
  try {
    await navigator.clipboard.writeText(area.value);
    return true;
  } catch {
    return false;
  }
}

/** @param {{ label: string, text: string, atOnce?: boolean }} props `atOnce` copies it with no click. */
function Copyable({ label, text, atOnce }) {
  const area = useRef(/** @type {HTMLTextAreaElement | null} */ (null));
  const [status, setStatus] = useState("");

  async function copy() {
    if (!area.current) return;
    const copied = await copyFrom(area.current);
    setStatus(copied ? "Copied" : "Selected: copy it with Ctrl+C");
  }

  useEffect(() => {
    // The dialog opens after this effect, and until then nothing in it can be selected.
    if (atOnce) setTimeout(copy);
  }, []);

  const head = h(
    "div",
    { className: "row" },
    h("h3", null, label),
    h("button", { type: "button", "aria-label": `Copy: ${label}`, onClick: copy }, "Copy"),
    h("span", { role: "status", className: "muted" }, status),
  );
  const box = h("textarea", { ref: area, value: text, readOnly: true, rows: 2, "aria-label": label });
  return h("div", { className: "stack copyable" }, head, box);
}

/** @param {{ address: string }} props */
function QrCode({ address }) {
  const [{ path, size = 0, error }, setCode] = useState(/** @type {Reply} */ ({}));
  useEffect(() => channels.errand.send(() => ({ action: "qr", address }), setCode), [address]);
  if (!path) return h("div", { className: "qr" }, error);
  const side = size + 2 * QUIET_ZONE;
  const viewBox = `${-QUIET_ZONE} ${-QUIET_ZONE} ${side} ${side}`;
  const code = h("svg", { viewBox, role: "img", "aria-label": "The link as a QR code" }, h("path", { d: path }));
  return h("div", { className: "qr" }, code);
}

/** Why someone who follows the link may not see what is on this page. */
function* warnings() {
  if (THIS_COMPUTER.test(location.hostname)) {
    yield "This address works only on this computer. For a class, start popdash with --host 0.0.0.0 " +
      "and open it by this computer's network name or address.";
  }
  if (page.state.data?.startsWith("upload-")) {
    yield "The link leaves out your uploaded table. Send the file along with it.";
  }
  if (hasProblems()) yield "A value is not valid, so the link holds the last values that were.";
}

export function Share() {
  const address = useLive(addressOfPage);
  const source = addressOfPage("?embed").replaceAll("&", "&amp;");
  const frame = `<iframe src="${source}" title="popdash" width="100%" height="560"></iframe>`;
  const banners = [...warnings()].map((warning) => h("p", { className: "banner", key: warning }, warning));
  return h(
    Fragment,
    null,
    banners,
    h(Copyable, { label: "Link", text: address, atOnce: true }),
    h(QrCode, { address }),
    h(Copyable, { label: "For a course page", text: frame }),
    location.protocol === "http:" && h("p", { className: "note" }, NEEDS_HTTPS),
  );
}
