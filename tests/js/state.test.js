import assert from "node:assert/strict";
import { mock, test } from "node:test";
import { channels } from "../../assets/state/dash.js";
import { cancelWork, startWork } from "../../assets/state/job.js";
import { chooseModel, chooseScenario, open, reset, set } from "../../assets/state/state.js";
import { page, update } from "../../assets/state/store.js";
import { A_WHILE_MS, answer, backSteps, fail, HARES, opened, pending, prepareEachTest } from "./stage.js";

const FOXES = { model: "foxes", tab: "explore", method: "rk4", "p.a": 5 };

prepareEachTest();

test("a drag sends its first value and its last", () => {
  for (const value of [2, 3, 4]) set({ "p.r": value }, { dragging: true });
  const requests = [answer("view"), answer("view")];
  const sent = requests.map(({ state, screen }) => [state["p.r"], screen.dragging]);
  assert.deepEqual(sent, [
    [2, true],
    [4, true],
  ]);
  assert.deepEqual(pending.view, []);
});

for (const [latency, rest] of [
  [40, 220],
  [140, 220 + 8 * 100],
  [4000, 2500],
]) {
  test(`after a reply that took ${latency} ms, what a drag left out is fetched ${rest} ms later`, () => {
    set({ "p.r": 2 }, { dragging: true });
    performance.now.mock.mockImplementation(() => latency);
    answer("view", { waiting: ["headline"] });
    mock.timers.tick(rest - 1);
    assert.deepEqual(pending.view, []);
    mock.timers.tick(1);
    assert.equal(answer("view").screen.dragging, false);
  });
}

test("nothing of the old model reaches the new one, but lasting settings do", () => {
  set({ "p.r": 2 });
  chooseModel("foxes");
  set({ "p.r": 3, method: "euler" });
  answer("view", { regions: { headline: "about hares" } });
  assert.deepEqual(page.regions, {});
  assert.deepEqual(answer("view", opened(FOXES)).state, { model: "foxes", tab: "explore", method: "rk4" });
  assert.deepEqual(answer("view").state, { ...FOXES, method: "euler" });
});

test("of two models chosen in quick succession, only the second opens", () => {
  chooseModel("voles");
  chooseModel("foxes");
  answer("view", opened({ model: "voles" }));
  assert.deepEqual(page.state, HARES);
  answer("view", opened(FOXES));
  assert.deepEqual([page.state, page.opening, document.title], [FOXES, false, "foxes · popdash"]);
});

test("a scenario chosen while a model is on its way belongs to that model", () => {
  chooseModel("foxes");
  chooseScenario("winter");
  answer("view", opened(FOXES));
  assert.equal(answer("view").state.model, "foxes");
});

test("a refused edit leaves the state, and goes to whoever asked in place of the banner", () => {
  const [accepted, refused] = [mock.fn(), mock.fn()];
  open({ action: "apply", text: "x' =" }, { accepted, refused });
  answer("view", { error: "Line 1" });
  assert.deepEqual([page.state, page.error, page.opening], [HARES, undefined, false]);
  assert.equal(refused.mock.calls[0].arguments[0].error, "Line 1");
  assert.equal(accepted.mock.callCount(), 0);
});

test("only leaving a model adds a step for Back", () => {
  chooseScenario("winter");
  answer("view", opened({ ...HARES, scenario: "winter" }));
  open({ link: "#model=foxes" });
  answer("view", opened(FOXES));
  assert.deepEqual(backSteps, []);
  chooseModel("hares");
  answer("view", opened(HARES));
  assert.deepEqual(backSteps, ["#model=foxes"]);
});

test("the address changes at a bounded rate, and ends on the last link", () => {
  for (const link of ["one", "two", "three"]) {
    set({});
    answer("view", { link });
  }
  assert.equal(location.hash, "#one");
  mock.timers.tick(350);
  assert.equal(location.hash, "#three");
});

test("values that the server chose fill gaps, and never replace the visitor's", () => {
  set({ "from.r": 1 });
  answer("view", { adopt: { "from.r": 0, "to.r": 9 } });
  mock.timers.tick(A_WHILE_MS);
  assert.deepEqual(answer("view").state, { ...HARES, "from.r": 1, "to.r": 9 });
});

test("a reset leaves out the model's values, and a setting that was refused", () => {
  update({ problems: { method: "No such method." } });
  reset();
  assert.deepEqual(answer("view").state, { tab: "explore", model: "hares", scenario: "classic" });
});

test("a zoom outlasts a change of value, but not of axis", () => {
  const zoom = { series: { xaxis: [1, 2] } };
  update({ zoom });
  set({ "p.r": 2 });
  assert.deepEqual(page.zoom, zoom);
  set({ log: 1 });
  assert.deepEqual(page.zoom, {});
});

test("another tab keeps the sidebar and a fit, and other counts drop the fit", () => {
  update({ regions: { sidebar: "a", headline: "b", fit: "c", fitting: "d" } });
  set({ tab: "data" });
  assert.deepEqual(page.regions, { sidebar: "a", fit: "c" });
  set({ "c.x": "Lynx" });
  assert.deepEqual(page.regions, { sidebar: "a" });
});

test("a request carries an upload only on the Data tab, and only its columns in use", () => {
  const table = { t: "T", names: ["Hare", "Lynx"], columns: { Hare: "H", Lynx: "L" } };
  update({ upload: { id: "upload-1", table } });
  set({ data: "upload-1", "c.x": "Lynx" });
  assert.equal(answer("view").screen.upload, undefined);
  set({ tab: "data" });
  assert.deepEqual(answer("view").screen.upload.columns, { Lynx: "L" });
});

test("long work carries its progress, and keeps the state that it began with", () => {
  startWork({ action: "fit" });
  set({ "p.r": 2 });
  answer("job", { job: { attempts: 1 }, progress: 0.5 });
  const second = answer("job", { job: null, progress: 1 });
  assert.deepEqual([second.job, second.state], [{ attempts: 1 }, HARES]);
  assert.deepEqual([page.work.running, page.work.progress, pending.job], [false, 1, []]);
});

test("cancelled work shows no further piece, and asks for none", () => {
  startWork({ action: "fit" });
  cancelWork();
  answer("job", { job: {}, regions: { fit: "late" } });
  assert.deepEqual([page.work.cancelled, page.regions, pending.job], [true, {}, []]);
});

test("a view starts its work once for each key, and can end it", () => {
  const viewWith = (start) => {
    set({});
    answer("view", { start });
  };
  viewWith({ action: "map", key: "a" });
  answer("job");
  viewWith({ action: "map", key: "a" });
  assert.equal(pending.job.length, 0);
  viewWith({ action: "map", key: "b" });
  assert.equal(pending.job.length, 1);
  viewWith(null);
  assert.equal(page.work, null);
});

test("of three quick errands none is lost", () => {
  for (const kind of ["csv", "toml", "py"]) {
    const build = () => ({ action: "export", kind });
    channels.errand.send(build, () => {});
  }
  assert.deepEqual([answer("errand").kind, answer("errand").kind, answer("errand").kind], ["csv", "toml", "py"]);
});

test("a refusal is shown, and any other failure is tried again", () => {
  set({ "p.r": 2 });
  for (const error of [new Error("no answer"), { status: 502 }]) {
    fail("view", error);
    mock.timers.tick(A_WHILE_MS);
  }
  assert.equal(page.offline, true);
  fail("view", { status: 413 });
  mock.timers.tick(A_WHILE_MS);
  assert.match(page.error, /too large/);
  assert.deepEqual([page.offline, pending.view], [false, []]);
});
