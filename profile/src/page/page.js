// Builds the page from the profile. Whatever comes from the program goes in as text, through `element`.
"use strict";

const profile = JSON.parse(document.getElementById("data").textContent);

const ACTIVITIES = {
  compiled: ["compiled code", "Machine code that the JIT made"],
  interpreter: ["interpreter", "Code that is not hot yet, or could not be compiled"],
  helpers: ["helpers", "Built-in functions and types, such as sorting, dicts and big integers"],
  collector: ["collector", "Freeing the objects that are no longer used"],
  compiling: ["compiling", "Recording hot code. Machine code is generated on another thread."],
};
const ADVICE = {
  type_change: "Give it one type throughout, as with 0.0 for a sum of floats.",
  allocation: "An object that is only used, and never stored, costs nothing. Store its fields, or store it less often.",
  big_integer: "If only the low bits or a remainder matter, mask or reduce it in every turn.",
  exit: "Each time, the interpreter has to take over. Move the rare case out of the loop.",
  invalidation: "Set up classes, functions and constants before the loop, and leave them alone in it.",
  not_compiled: "Move the work into a loop or a function of its own.",
};
const STAGES = { bytecode: "Bytecode", trace: "Traces", opt: "Optimised", clif: "Cranelift IR", asm: "Machine code" };
const HOTSPOTS = 5;
const FLAME_ROW = 24;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

function fill(id, children, whenEmpty) {
  const container = document.getElementById(id);
  container.replaceChildren();
  for (const child of children.length ? children : [element("p", { className: "muted" }, whenEmpty)]) {
    container.append(child);
  }
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const seconds = (time) => sum(Object.values(time));
const total = seconds(profile.time) || 1;
const percent = (part, digits = 0) => `${((100 * part) / total).toFixed(digits)}%`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const baseName = (file) => file.slice(file.lastIndexOf("/") + 1);
const colour = (activity) => `var(--${activity})`;

function link({ file, line }) {
  const onclick = () => {
    showFile(file, line);
    document.getElementById("source").scrollIntoView({ block: "nearest" });
  };
  return element("button", { className: "link", title: file, onclick }, `${baseName(file)}:${line}`);
}

function bar(time) {
  const part = (activity) => styled(element("div"), { width: percent(time[activity], 2), background: colour(activity) });
  return element("div", { className: "bar" }, ...Object.keys(ACTIVITIES).map(part));
}

function pressOnly(tabs, pressed) {
  for (const tab of tabs) tab.setAttribute("aria-pressed", tab === pressed);
}

// The summary

function showSummary() {
  document.title = `${profile.program} - hotloop profile`;
  document.getElementById("program").append(profile.program);
  const extras = [[profile.waiting_seconds, "waiting"], [profile.background_compile_seconds, "generating code beside it"]];
  const totals = extras.filter(([time]) => time >= 0.005).map(([time, what]) => `${time.toFixed(2)} s ${what}`);
  totals.unshift(`${profile.elapsed_seconds.toFixed(2)} s`, counted(profile.samples, "sample"));
  document.getElementById("totals").append(totals.join(" \u00b7 "));
  const legend = Object.entries(ACTIVITIES).map(([activity, [name, title]]) => {
    const swatch = styled(element("span", { className: "swatch" }), { background: colour(activity) });
    return element("span", { title }, swatch, `${name} `, element("b", {}, percent(profile.time[activity])));
  });
  fill("split", [bar(profile.time), element("div", { className: "legend" }, ...legend)]);
}

function findingCard(finding) {
  const advice = element("p", { className: "muted" }, ADVICE[finding.kind]);
  return element("div", { className: "finding" }, element("p", {}, link(finding), finding.text), advice);
}

function hotspotCard(hotspot) {
  const variables = hotspot.variables.slice(0, 10).map(({ name, types }) =>
    element("span", { className: types.length > 1 ? "variable mixed" : "variable" }, `${name}: ${types.join(" or ")}`));
  return element("div", { className: "hotspot" },
    element("span", { className: "share" }, percent(seconds(hotspot.time))),
    element("div", {}, link(hotspot), ` in ${hotspot.function}`),
    bar(hotspot.time),
    element("div", {}, ...variables));
}

// The source

const fileTimes = new Map();
for (const { file, time } of profile.lines) fileTimes.set(file, (fileTimes.get(file) ?? 0) + seconds(time));
const fileTabs = new Map([...fileTimes].sort((one, other) => other[1] - one[1]).map(([file, time]) =>
  [file, element("button", { title: file, onclick: () => showFile(file) }, `${baseName(file)} ${percent(time)}`)]));

function sourceRow(className, own, inclusive, number, text) {
  const cells = [element("span", { className: "own" }, own), element("span", {}, inclusive), element("span", {}, number)];
  return element("div", { className }, ...cells, element("code", {}, text));
}

// Shows a file at the chosen line, or else at its hottest.
function showFile(file, chosen) {
  pressOnly(fileTabs.values(), fileTabs.get(file));
  if (!Object.hasOwn(profile.sources, file)) return fill("source", [], `The text of ${file} is not available.`);
  const timed = new Map(profile.lines.filter((line) => line.file === file).map((line) => [line.line, line]));
  const own = (number) => (timed.has(number) ? seconds(timed.get(number).time) : 0);
  const hottest = [...timed.keys()].sort((one, other) => own(other) - own(one))[0];
  const rows = [sourceRow("line heading", "own", "total", "line", "")];
  let centre;
  profile.sources[file].replace(/\n$/, "").split("\n").forEach((text, index) => {
    const number = index + 1;
    const shares = [own(number), timed.get(number)?.inclusive_seconds].map((time) => (time ? percent(time, 1) : ""));
    const row = sourceRow(number === chosen ? "line chosen" : "line", ...shares, number, text);
    if (own(number)) row.style.background = `rgb(var(--heat) / ${0.05 + (0.4 * own(number)) / own(hottest)})`;
    if (number === (chosen ?? hottest)) centre = row;
    const findings = profile.findings.filter((finding) => finding.file === file && finding.line === number);
    rows.push(row, ...findings.map((finding) => element("div", { className: "remark" }, `\u21b3 ${finding.text}`)));
  });
  fill("source", rows);
  const view = document.getElementById("source");
  view.scrollTop = (centre?.offsetTop ?? 0) - view.clientHeight / 2;
}

// The flame graph

function measure(call, caller) {
  call.caller = caller;
  call.inclusive = { ...call.time };
  for (const callee of call.calls) {
    for (const [activity, time] of Object.entries(measure(callee, call).inclusive)) call.inclusive[activity] += time;
  }
  call.calls.sort((one, other) => seconds(other.inclusive) - seconds(one.inclusive));
  return call;
}

function flameBox(call, row, left, width) {
  const time = seconds(call.inclusive);
  // A function has the colour of what it mostly did itself, if it did anything.
  const basis = seconds(call.time) ? call.time : call.inclusive;
  const activity = Object.keys(ACTIVITIES).sort((one, other) => basis[other] - basis[one])[0];
  const where = call.file === undefined ? "" : ` (${baseName(call.file)}:${call.line})`;
  const title = `${call.function}${where}\n${time.toFixed(3)} s, ${percent(time, 1)}`;
  const box = element("button", { title, onclick: () => showFlame(call) }, `${call.function} ${percent(time)}`);
  return styled(box, { top: `${row * FLAME_ROW}px`, left: `${left}%`, width: `${width}%`, background: colour(activity) });
}

function showFlame(focus) {
  const callers = [];
  for (let call = focus.caller; call; call = call.caller) callers.unshift(call);
  const boxes = callers.map((call, row) => styled(flameBox(call, row, 0, 100), { opacity: 0.55 }));
  let rows = 0;
  const place = (call, row, left) => {
    const width = (100 * seconds(call.inclusive)) / seconds(focus.inclusive);
    if (!(width >= 0.1)) return 0;
    boxes.push(flameBox(call, row, left, width));
    rows = Math.max(rows, row + 1);
    for (const callee of call.calls) left += place(callee, row + 1, left);
    return width;
  };
  place(focus, callers.length, 0);
  fill("flame", boxes, "The run was too short for a sample.");
  document.getElementById("flame").style.minHeight = `${rows * FLAME_ROW}px`;
}

// The regions

function exitTable(region) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const exits = [...region.exits].sort((one, other) => other.departures - one.departures).map((exit) =>
    row("td", [link(exit), exit.reason, exit.side_trace ? "a side trace" : "the interpreter", exit.departures.toLocaleString("en")]));
  if (!exits.length) return element("p", { className: "muted" }, "It has one trace, and no guard of it failed.");
  return element("table", {}, row("th", ["Guard", "Failed because", "Now goes on in", "Left compiled code"]), ...exits);
}

function dumpView(dumps) {
  const listing = element("pre");
  const kind = (line) => (line.startsWith("  # ") ? "source" : line.trimStart().startsWith("# ") ? "comment" : "");
  const tabs = Object.entries(STAGES).filter(([stage]) => stage in dumps).map(([stage, name]) => {
    const onclick = ({ target }) => {
      pressOnly(tabs, target);
      listing.replaceChildren();
      for (const line of dumps[stage].split("\n")) listing.append(element("span", { className: kind(line) }, `${line}\n`));
    };
    return element("button", { onclick }, name);
  });
  return [element("div", { className: "tabs" }, ...tabs), listing];
}

function regionCard(region, index) {
  const traces = 1 + region.exits.filter((exit) => exit.side_trace).length;
  const facts = [counted(traces, "trace"), counted(region.compilations, "compilation"), counted(region.code_bytes, "byte")];
  if (region.invalidated) facts.push("invalidated");
  const summary = element("summary", {},
    element("span", { className: "share" }, percent(region.seconds)),
    `${region.kind === "loop" ? "Loop in" : "Function"} ${region.function}, ${baseName(region.file)}:${region.line}`,
    element("span", { className: "muted" }, facts.join(" \u00b7 ")));
  const dumps = region.dumps ? dumpView(region.dumps) : [element("p", { className: "muted" }, "Use --dump to see its stages.")];
  return element("details", { open: index === 0 }, summary, element("div", {}, exitTable(region), ...dumps));
}

showSummary();
fill("findings", profile.findings.map(findingCard), "Nothing stands out: no type changed, and little was allocated.");
for (const kind of ["loops", "functions"]) {
  const notable = profile[kind].slice(0, HOTSPOTS).filter((hotspot) => seconds(hotspot.time) >= total / 100);
  fill(kind, notable.map(hotspotCard), "None took any time.");
}
fill("files", [...fileTabs.values()], "");
if (fileTabs.size) showFile(fileTabs.keys().next().value);
else fill("source", [], "The run was too short for a sample.");
const idle = Object.fromEntries(Object.keys(ACTIVITIES).map((activity) => [activity, 0]));
showFlame(measure({ function: "everything", time: idle, calls: profile.calls }));
fill("regions", profile.regions.map(regionCard), "Nothing got hot enough to be compiled.");
