// Rules for the modules' text that neither the linter nor the type checker knows.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { parse } from "acorn";

const ROOT = new URL("../../", import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), "utf8");
const modules = readdirSync(new URL("assets", ROOT), { recursive: true }).filter((name) => name.endsWith(".js"));

function modulesWith(pattern) {
  return modules.filter((name) => pattern.test(read(`assets/${name}`)));
}

test("every module has only syntax that Safari on iOS 15 parses", () => {
  assert.ok(modules.includes("main.js"));
  for (const name of modules) {
    assert.doesNotThrow(() => parse(read(`assets/${name}`), { ecmaVersion: 2021, sourceType: "module" }), name);
  }
  // Looking behind in a regular expression is older than that standard, but came to Safari only in 16.4.
  assert.deepEqual(modulesWith(/\(\?<[=!]/), []);
});

test("one module touches Plotly's private fields", () => {
  assert.deepEqual(modulesWith(/\._[a-z]|\b(c2p|p2c|d2l|glplot)\b/), ["figures/plotly.js"]);
});

test("only the modules that meet Dash, React and Plotly touch the global object", () => {
  const expected = ["components/react.js", "figures/plotly.js", "state/dash.js"];
  assert.deepEqual(modulesWith(/\bglobalThis\b|\bwindow\./).sort(), expected);
});

test("the lock file names no host", () => {
  const lines = read("package-lock.json").split("\n");
  const addresses = lines.filter((line) => line.includes("://"));
  assert.deepEqual(addresses, [], 'Delete the "funding" and "resolved" entries that npm wrote.');
});
