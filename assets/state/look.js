// Light or dark: the system's choice, until the visitor makes their own.
(function (popdash) {
  const system = matchMedia("(prefers-color-scheme: dark)");

  function apply(dark) {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    popdash.update({ dark });
    popdash.restyle();
  }

  popdash.restyle = () => {
    if (popdash.page.opened || popdash.page.opening) popdash.redraw();
    popdash.restyleWork();
  };

  popdash.actions.toggleTheme = () => {
    const dark = !popdash.page.dark;
    popdash.remember("dark", dark === system.matches ? null : dark);
    apply(dark);
  };
  const follow = () => apply(popdash.recall("dark") ?? system.matches);
  system.addEventListener("change", follow);
  follow();
})(window.popdash);
