// Components that show what replies contain. Text is only ever rendered as text.
(function (popdash) {
  const { usePage } = popdash;
  const h = React.createElement;

  // Dash's component JSON as React elements. Unlike a Dash output, this updates in place, so
  // focus and open sections survive, and text changes in the same frame as the figures.
  function render(content, index) {
    if (Array.isArray(content)) return h(React.Fragment, { key: index }, ...content.map(render));
    if (!content?.type) return content;
    const { children, ...props } = content.props;
    const type = content.namespace === "popdash" ? popdash[content.type] : content.type.toLowerCase();
    return h(type, props, ...[children ?? []].flat().map(render));
  }

  popdash.render = render;

  popdash.useOutOfDate = () =>
    usePage((page) => Boolean(page.error || page.offline || Object.keys(page.problems).length));

  popdash.Region = ({ name, className, attributes }) => {
    const content = usePage((page) => page.regions[name]);
    const waiting = usePage((page) => page.waiting.includes(name));
    const stale = popdash.useOutOfDate();
    const flags = { "data-region": name, "data-waiting": waiting || undefined, "data-stale": stale || undefined };
    return h("div", { className, ...flags, ...attributes }, React.useMemo(() => render(content), [content]));
  };

  popdash.When = ({ name, values, orTab, children }) =>
    usePage((page) => values.includes(page.state[name]) || page.state.tab === orTab) ? h(React.Fragment, null, children) : null;

  // A popover closes on a click elsewhere, or on Escape.
  const closePopovers = (kept) =>
    document.querySelectorAll("details[open]:has(> .popover)").forEach((each) => (each.open = each.contains(kept)));
  document.addEventListener("pointerdown", (event) => closePopovers(event.target));
  document.addEventListener("keydown", (event) => event.key === "Escape" && closePopovers(null));

  popdash.Banner = () => {
    React.useEffect(() => void setTimeout(popdash.start), []);
    const notices = usePage((page) => page.notices);
    const trouble = usePage((page) =>
      page.offline ? "The server is not answering. Your values are safe, and popdash keeps trying." : page.error,
    );
    return h(
      "div",
      { className: "banners", role: "alert" },
      trouble && h("div", { className: "banner trouble" }, h("p", null, trouble)),
      notices.length > 0 &&
        h(
          "div",
          { className: "banner" },
          h("div", null, ...notices.map((notice) => h("p", null, notice))),
          h("button", { type: "button", "data-action": "dismiss" }, "Dismiss"),
        ),
    );
  };
})(window.popdash);
