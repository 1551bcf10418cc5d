// Pins, the projector view, and sharing.
(function (popdash) {
  const { page, update, actions, usePage } = popdash;
  const h = React.createElement;
  const root = document.documentElement;
  const MOST_PINS = 5;

  actions.pin = () => {
    const pins = (page.state.pins ?? "").split(";").filter(Boolean);
    const values = Object.entries(page.state).filter(([key]) => /^([ps]\..+|t_end|method|step|rtol)$/.test(key));
    if (pins.length >= MOST_PINS || Object.keys(page.problems).length) return;
    popdash.set({ pins: [...pins, values.map((pair) => pair.join(":")).join(",")].join(";") });
  };

  actions.present = (_, button) => {
    update({ large: root.toggleAttribute("data-present") });
    button.setAttribute("aria-pressed", page.large);
    popdash.restyle();
  };
  actions.enlarge = (name) => update({ enlarged: page.enlarged === name ? null : name });
  document.addEventListener("keydown", (event) => event.key === "Escape" && !page.dialog && update({ enlarged: null }));

  root.toggleAttribute("data-embed", new URLSearchParams(location.search).has("embed"));
  const address = (query = "") => `${location.origin}${location.pathname}${query}#${page.link ?? ""}`;

  popdash.FullPageLink = () => {
    usePage((page) => page.link);
    return h("a", { className: "full-page", href: address(), target: "_blank", rel: "noopener" }, "Open the full page");
  };

  function Copyable({ label, text, atOnce }) {
    const area = React.useRef();
    const [status, setStatus] = React.useState("");
    const copy = async () => {
      area.current.select();
      // The clipboard interface exists only over HTTPS, and a classroom server often has none.
      const copied = await (navigator.clipboard?.writeText(text).then(() => true, () => false) ?? document.execCommand("copy"));
      setStatus(copied ? "Copied" : "Selected: copy it with Ctrl+C");
    };
    React.useEffect(() => void (atOnce && setTimeout(copy)), []);
    const button = h("button", { type: "button", "aria-label": `Copy: ${label}`, onClick: copy }, "Copy");
    return h(
      "div",
      { className: "stack copyable" },
      h("div", { className: "row" }, h("h3", null, label), button, h("span", { role: "status", className: "muted" }, status)),
      h("textarea", { ref: area, value: text, readOnly: true, rows: 2, "aria-label": label }),
    );
  }

  popdash.Share = () => {
    usePage((page) => page.link);
    const link = address();
    const [code, setCode] = React.useState({});
    React.useEffect(() => popdash.errand.send(() => ({ action: "qr", address: link }), setCode), [link]);
    const source = address("?embed").replaceAll("&", "&amp;");
    const warnings = [
      /^(localhost|127\.|\[::1\])/.test(location.hostname) &&
        "This address works only on this computer. For a class, start popdash with --host 0.0.0.0 and open it by this computer's network name or address.",
      page.state.data?.startsWith("upload-") && "The link leaves out your uploaded table. Send the file along with it.",
      Object.keys(page.problems).length > 0 && "A value is not valid, so the link holds the last values that were.",
    ];
    const square = code.path && { viewBox: `-4 -4 ${code.size + 8} ${code.size + 8}`, role: "img", "aria-label": "The link as a QR code" };
    return h(
      React.Fragment,
      null,
      ...warnings.map((warning) => warning && h("p", { className: "banner" }, warning)),
      h(Copyable, { label: "Link", text: link, atOnce: true }),
      h("div", { className: "qr" }, square ? h("svg", square, h("path", { d: code.path })) : code.error),
      h(Copyable, { label: "For a course page", text: `<iframe src="${source}" title="popdash" width="100%" height="560"></iframe>` }),
    );
  };
})(window.popdash);
