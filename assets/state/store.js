// The page's data in one object, and a hook that lets a component follow a part of it.
window.popdash = { actions: {} };

(function (popdash) {
  const listeners = new Set();
  const subscribe = (listener) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  };

  popdash.page = {
    state: { tab: "explore" }, // what a link holds
    regions: {},
    figures: {},
    waiting: [],
    problems: {},
    notices: [],
    zoom: {},
    hidden: {},
    opened: 0,
  };

  popdash.update = (changes) => {
    Object.assign(popdash.page, changes);
    listeners.forEach((listener) => listener());
  };
  popdash.usePage = (select) => React.useSyncExternalStore(subscribe, () => select(popdash.page));

  // Storage can be full, or forbidden inside a frame.
  popdash.remember = (key, value) => {
    try {
      localStorage.setItem(`popdash.${key}`, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  };
  popdash.recall = (key) => {
    try {
      return JSON.parse(localStorage.getItem(`popdash.${key}`));
    } catch {
      return null;
    }
  };

  document.addEventListener("click", (event) => {
    const source = event.target.closest("[data-action]");
    if (source) popdash.actions[source.dataset.action](JSON.parse(source.dataset.argument ?? "null"), source);
  });
})(window.popdash);
