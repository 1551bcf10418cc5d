// Native form controls, each bound to one key of the state.
(function (popdash) {
  const { usePage } = popdash;
  const h = React.createElement;
  const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
  const TYPING_PAUSE = 700;

  function shown(value) {
    if (typeof value !== "number") return value ?? "";
    const size = Math.abs(value);
    return size && (size < 1e-4 || size >= 1e7) ? value.toExponential().replace("e+", "e") : String(value);
  }

  popdash.Problem = Problem;
  function Problem({ name }) {
    const problem = usePage((page) => page.problems[name]);
    return problem ? h("p", { className: "problem", id: `problem-${name}`, role: "alert" }, problem) : null;
  }

  // A box for an exact value. What is not a number goes to the server as typed, for its message.
  popdash.NumberBox = ({ name, label }) => {
    const value = usePage((page) => page.state[name]);
    const invalid = usePage((page) => name in page.problems);
    const opened = usePage((page) => page.opened);
    const [draft, setDraft] = React.useState(null);
    const timer = React.useRef();
    React.useEffect(() => () => (clearTimeout(timer.current), setDraft(null)), [opened]);
    const commit = (text) => {
      clearTimeout(timer.current);
      const typed = NUMBER.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : text;
      if (typed !== popdash.page.state[name]) popdash.set({ [name]: typed });
    };
    const finish = () => {
      if (draft !== null) commit(draft);
      setDraft(null);
    };
    const text = draft ?? shown(value);
    return h("input", {
      type: "text",
      name,
      className: text.length > 7 ? "number long" : "number",
      value: text,
      title: text,
      maxLength: 100,
      autoComplete: "off",
      spellCheck: false,
      "aria-label": label,
      "aria-invalid": invalid,
      "aria-describedby": invalid ? `problem-${name}` : undefined,
      onChange: ({ target }) => {
        const typed = target.value;
        setDraft(typed);
        clearTimeout(timer.current);
        timer.current = setTimeout(() => commit(typed), TYPING_PAUSE);
      },
      onBlur: finish,
      onKeyDown: (event) => event.key === "Enter" && finish(),
    });
  };

  function track(low, high, log) {
    if (log) return { min: Math.floor(50 * Math.log10(low)) / 50, max: Math.ceil(50 * Math.log10(high)) / 50, step: 0.02 };
    const decade = 10 ** Math.floor(Math.log10((high - low) / 100));
    const step = Number((decade * [5, 2, 1].find((m) => m === 1 || (high - low) / (m * decade) >= 150)).toPrecision(1));
    const round = (value) => Number((value * step).toPrecision(12));
    return { min: round(Math.floor(low / step + 1e-9)) || (low > 0 ? step : 0), max: round(Math.ceil(high / step - 1e-9)), step };
  }

  popdash.Slider = ({ name, label, symbol, low, high, log }) => {
    const value = usePage((page) => page.state[name]);
    const opened = usePage((page) => page.opened);
    const invalid = usePage((page) => name in page.problems);
    const range = React.useMemo(() => ({ low, high, value: low }), [opened, name, low, high]);
    const wanted = { ...range };
    if (typeof value === "number" && !invalid && Math.abs(value) <= 1e100) {
      wanted.value = value;
      if (!log || value > 0) Object.assign(wanted, { low: Math.min(range.low, value), high: Math.max(range.high, value) });
    }
    const spoken = [label, symbol.join("")].filter(Boolean).join(" ");
    return h(
      "div",
      { className: "slider", "data-name": name },
      h("label", { htmlFor: `slider-${name}` }, label, " ", h("var", null, symbol[0], symbol[1] && h("sub", null, symbol[1]))),
      h("input", {
        type: "range",
        id: `slider-${name}`,
        ...track(wanted.low, wanted.high, log),
        value: log ? Math.log10(Math.max(wanted.value, wanted.low)) : wanted.value,
        "aria-valuetext": shown(value),
        onChange: ({ target }) => {
          // A typed value widens the range for good once the slider is used.
          Object.assign(range, wanted);
          const moved = log ? Number((10 ** target.valueAsNumber).toPrecision(2)) : target.valueAsNumber;
          popdash.set({ [name]: moved }, true);
        },
      }),
      h(popdash.NumberBox, { name, label: `${spoken}, exact value` }),
      h(Problem, { name }),
    );
  };

  // `shown` stands in for the state where the server had to choose otherwise, or an `action` does the choosing.
  popdash.Choice = ({ name, label, options, action, hideLabel, shown }) => {
    const stored = usePage((page) => page.state[name]);
    const opening = usePage((page) => page.opening);
    const [picked, setPicked] = React.useState(null);
    React.useEffect(() => void (opening || setPicked(null)), [opening, picked]);
    const known = options.some((option) => option.value === stored);
    const element = (option) => h("option", { value: option.value, key: option.value }, option.label);
    const groups = [...new Set(options.map((option) => option.group ?? ""))].map((group) => {
      const members = options.filter((option) => (option.group ?? "") === group).map(element);
      return group ? h("optgroup", { label: group, key: group }, members) : members;
    });
    const onChange = ({ target }) => {
      if (action) popdash.actions[action](target.value, name);
      else popdash.set({ [name]: target.value });
      setPicked(target.value);
    };
    return h(
      "div",
      { className: "choice" },
      h("label", { htmlFor: `choice-${name}`, className: hideLabel ? "unseen" : undefined }, label),
      h("select", { id: `choice-${name}`, name, value: picked ?? (known && !action ? stored : shown), onChange }, groups),
      h(Problem, { name }),
    );
  };

  popdash.Switch = ({ name, label }) => {
    const checked = usePage((page) => Boolean(page.state[name]));
    const onChange = () => popdash.set({ [name]: checked ? 0 : 1 });
    return h("label", { className: "switch" }, h("input", { type: "checkbox", name, checked, onChange }), label);
  };

  // Several of `options`, held as a list with commas.
  popdash.Checks = ({ name, label, options }) => {
    const chosen = usePage((page) => page.state[name] ?? "").split(",");
    const toggle = (value) => {
      const kept = options.filter((option) => chosen.includes(option.value) !== (option.value === value));
      popdash.set({ [name]: kept.map((option) => option.value).join(",") });
    };
    const box = ({ value, label }) =>
      h("label", { className: "switch" },
        h("input", { type: "checkbox", name, value, checked: chosen.includes(value), onChange: () => toggle(value) }), label);
    return h("fieldset", { className: "checks" }, h("legend", null, label), ...options.map(box), h(Problem, { name }));
  };

  popdash.Tabs = ({ name, options }) => {
    const current = usePage((page) => page.state[name]);
    const tab = ({ value, label }) =>
      h("button", {
        type: "button",
        "data-tab": value,
        "aria-current": value === current ? "page" : undefined,
        onClick: () => popdash.set({ [name]: value }),
      }, label);
    return h("nav", { className: "tabs", "aria-label": "Views" }, ...options.map(tab));
  };
})(window.popdash);
