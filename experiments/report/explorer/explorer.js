// The explorer: controls over the data of content.py, drawn with Plotly. The address is its state.
// Every label arrives as HTML in which users' text is already escaped.
"use strict";
(() => {
  const run = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");
  const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const floats = (text) => new Float32Array(bytes(text).buffer);
  for (const name of ["marks", "truth", "n_failed", "n_not_run"]) run[name] = floats(run[name]);
  for (const each of run.measures) [each.values, each.errors] = [floats(each.values), floats(each.errors)];
  run.heights = bytes(run.heights);
  const MARKS = 9; // a violin's two ends, five quantiles, and its counts beyond the axis
  const POINTS = run.heights.length / run.truth.length;
  const GROUPS = { estimator: run.estimators, parameter: run.parameters, measure: run.measures };
  const SYMBOLS = {
    o: ["circle", "●"], s: ["square", "■"], "^": ["triangle-up", "▲"], D: ["diamond", "◆"],
    v: ["triangle-down", "▼"], P: ["cross", "✚"], X: ["x", "✖"], "*": ["star", "★"],
    "<": ["triangle-left", "◀"], ">": ["triangle-right", "▶"], h: ["hexagon", "⬢"], p: ["pentagon", "⬟"],
  };
  const stress = run.stress;
  const isDesign = (key) => Boolean(stress) && key.name === "design";

  // The state, and the address

  function read() {
    const given = new URLSearchParams(location.hash.slice(1));
    const state = { at: {} };
    for (const [group, items] of Object.entries(GROUPS)) {
      const wanted = (item) => (given.has(group) ? given.getAll(group).includes(item.name) : item.open);
      state[group] = new Set(items.filter(wanted).map((item) => item.name));
    }
    for (const key of run.keys) {
      const place = key.values.indexOf(given.get(key.name));
      state.at[key.name] = place < 0 ? key.values.length - 1 : place;
    }
    const named = (items, name) => items.find((item) => item.name === name);
    state.along = named(run.keys, given.get("along")) || named(run.keys, run.along);
    if (stress) {
      const holding = stress.violations.find((each) => each.designs.includes(state.at.design));
      state.violation = given.has("design") && holding ? holding : stress.violations[0];
      if (state.violation !== holding) state.at.design = state.violation.designs.at(-1);
    }
    return state;
  }

  let state = read();

  function remember() {
    const given = new URLSearchParams();
    for (const key of run.keys) given.set(key.name, key.values[state.at[key.name]]);
    if (state.along) given.set("along", state.along.name);
    for (const group of Object.keys(GROUPS)) {
      for (const name of state[group].size ? state[group] : [""]) given.append(group, name);
    }
    history.replaceState(null, "", `#${given}`);
  }

  const chosen = (group) => GROUPS[group].filter((item) => state[group].has(item.name));

  // A key as its slider and axis have it: the designs of a stress test are one violation's levels.
  function axisOf(key) {
    if (isDesign(key)) return { ...state.violation, levels: state.violation.designs };
    return { ...key, levels: key.values.map((_, place) => place) };
  }

  function cell(number, estimator, moved = {}) {
    const at = { ...state.at, ...moved };
    const point = run.keys.reduce((sum, key) => sum * key.values.length + at[key.name], 0);
    return (point * run.count + number) * run.estimators.length + run.estimators.indexOf(estimator);
  }

  // Text

  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  const labelled = (tag, html, properties = {}) => make(tag, { ...properties, innerHTML: html });
  const plain = (html) => labelled("span", html).textContent;
  const digits = (value, count = 4) => String(Number(value.toPrecision(count))).replace("Infinity", "∞");
  const finite = (value) => (Number.isFinite(value) ? value : null);

  function reading(measure, at) {
    const [value, error] = [measure.values[at], measure.errors[at]];
    if (Number.isNaN(value)) return "";
    return digits(value) + (Number.isFinite(error) ? ` (${digits(error, 2)})` : "");
  }

  const lost = (at) => run.n_failed[at] + run.n_not_run[at];
  const leftOut = (at) => (lost(at) ? `<br>${lost(at)} of ${run.replications} fits left out` : "");
  const hover = (estimator, measure, at, where = "") =>
    `${estimator.label}${where}<br>${measure.label} (MCSE): ${reading(measure, at)}${leftOut(at)}`;

  // Figures

  const dashes = (style) => (style === "-" ? "solid" : style[1].map((n) => `${2 * n}px`).join(","));
  const marker = (estimator) => ({ color: estimator.color, size: 9, symbol: SYMBOLS[estimator.marker][0] });
  const rule = (axis, place, line) => ({
    type: "line", line: { color: "black", width: 1.2, dash: "dash", ...line }, layer: line.color ? "below" : "between", opacity: 1,
    ...(axis === "x"
      ? { x0: place, x1: place, yref: "paper", y0: 0, y1: 1 }
      : { y0: place, y1: place, xref: "paper", x0: 0, x1: 1 }),
  });
  const area = (x, low, high, colour, opacity) => ({
    x: [...x, ...[...x].reverse()], y: [...low, ...[...high].reverse()], fill: "toself",
    fillcolor: colour, opacity, mode: "none", hoverinfo: "skip",
  });
  const rows = (estimators) => ({
    tickvals: estimators.map((_, row) => row), ticktext: estimators.map((each) => each.label),
    range: [estimators.length - 0.4, -0.6], showgrid: false, zeroline: false, ticks: "",
  });
  const marksAt = (at) => Array.from(run.marks.subarray(at * MARKS, (at + 1) * MARKS));

  function distributions(parameter) {
    const median = (estimator) => marksAt(cell(parameter.number, estimator))[4];
    const estimators = chosen("estimator").filter((each) => !Number.isNaN(median(each)));
    const traces = [], annotations = [];
    estimators.forEach((estimator, row) => {
      const at = cell(parameter.number, estimator);
      const [first, last, , low, middle, high, , ...beyond] = marksAt(at);
      const half = Array.from(run.heights.subarray(at * POINTS, (at + 1) * POINTS), (h) => h / 640);
      const x = half.map((_, step) => first + ((last - first) * step) / (POINTS - 1));
      if (last > first) traces.push(area(x, half.map((h) => row - h), half.map((h) => row + h), estimator.color, 0.7));
      const said = chosen("measure").filter((measure) => reading(measure, at));
      const lines = said.map((measure) => `<br>${measure.label} (MCSE): ${reading(measure, at)}`);
      traces.push(
        { x: [low, high], y: [row, row], mode: "lines", line: { color: "#262626" }, hoverinfo: "skip" },
        {
          x: [middle], y: [row], meta: estimator.name, mode: "markers", hoverinfo: "text",
          marker: { color: "white", size: 9, line: { color: "#262626", width: 1.5 } },
          text: [`${estimator.label}<br>Median: ${digits(middle)}${lines.join("")}${leftOut(at)}`],
        },
      );
      beyond.forEach((count, side) => {
        const text = side ? `${count}→` : `←${count}`;
        if (count) annotations.push({ text, x: side, xref: "paper", y: row - 0.25, showarrow: false });
      });
    });
    const truth = run.truth[cell(parameter.number, run.estimators[0])];
    const shapes = Number.isFinite(truth) ? [rule("x", truth, {})] : [];
    const xaxis = { range: [...parameter.span], title: { text: "Estimate" } };
    return { traces, layout: { xaxis, yaxis: rows(estimators), shapes, annotations }, rows: estimators.length };
  }

  function curve(parameter) {
    const x = parameter.points.map(([place]) => place), traces = [];
    for (const estimator of chosen("estimator")) {
      const marks = parameter.points.map(([, number]) => marksAt(cell(number, estimator)));
      const kept = x.map((_, step) => step).filter((step) => Number.isFinite(marks[step][4]));
      const [across, low, middle, high] = [null, 2, 4, 6].map((k) => kept.map((s) => (k ? marks[s][k] : x[s])));
      if (!kept.length) continue;
      const text = kept.map((step) => {
        const at = cell(parameter.points[step][1], estimator);
        const said = chosen("measure").filter((measure) => reading(measure, at));
        return estimator.label + said.map((m) => `<br>${m.label} (MCSE): ${reading(m, at)}`).join("");
      });
      const line = { color: estimator.color, dash: dashes(estimator.linestyle) };
      traces.push(area(across, low, high, estimator.color, 0.16));
      traces.push({ x: across, y: middle, meta: estimator.name, mode: "lines", line, text, hoverinfo: "text" });
    }
    const y = parameter.points.map(([, number]) => finite(run.truth[cell(number, run.estimators[0])]));
    traces.push({ x, y, mode: "lines", line: { color: "black", dash: "dash", width: 1.2 }, hoverinfo: "skip" });
    const yaxis = { title: { text: "Median, and 5th to 95th percentile" } };
    return { traces, layout: { xaxis: { title: { text: parameter.across } }, yaxis } };
  }

  function valueAxis(measure, log) {
    const range = measure.share ? { range: [-0.04, 1.04] } : { rangemode: measure.fromZero ? "tozero" : "normal" };
    return { title: { text: measure.label }, ...(log ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { type: "linear" }), ...range };
  }

  function along(parameter, measure) {
    const key = state.along, axis = axisOf(key), traces = [];
    const estimators = chosen("estimator");
    estimators.forEach((estimator, number) => {
      const cells = axis.levels.map((level) => cell(parameter.number, estimator, { [key.name]: level }));
      const y = cells.map((at) => finite(measure.values[at]));
      if (y.every((value) => value === null)) return;
      const shift = axis.ordered ? 0 : 0.45 * ((number + 0.5) / estimators.length - 0.5);
      traces.push({
        x: axis.places.map((place) => place + shift), y, meta: estimator.name,
        mode: axis.ordered ? "lines+markers" : "markers", marker: marker(estimator),
        line: { color: estimator.color, dash: dashes(estimator.linestyle) },
        error_y: { array: cells.map((at) => run.z * (finite(measure.errors[at]) ?? 0)), color: estimator.color, width: 0, thickness: 1 },
        text: cells.map((at, step) => hover(estimator, measure, at, `, at ${axis.words[step]}`)), hoverinfo: "text",
      });
    });
    const here = axis.places[axis.levels.indexOf(state.at[key.name])];
    const shapes = [rule("x", here, { color: "#e4e4e4", width: 10, dash: "solid" })];
    if (measure.reference !== null) shapes.push(rule("y", measure.reference, {}));
    const ticks = axis.namesEach ? { tickvals: axis.places, ticktext: axis.words } : {};
    const xaxis = { title: { text: axis.label }, type: axis.log ? "log" : "linear", showgrid: false, ...ticks };
    return { traces, layout: { xaxis, yaxis: valueAxis(measure, measure.log[key.name][parameter.number]), shapes } };
  }

  function byEstimator(parameter, measure) {
    const at = (estimator) => cell(parameter.number, estimator);
    const estimators = chosen("estimator").filter((each) => Number.isFinite(measure.values[at(each)]));
    const traces = estimators.map((estimator, row) => ({
      x: [measure.values[at(estimator)]], y: [row], meta: estimator.name, mode: "markers", marker: marker(estimator),
      error_x: { array: [run.z * (finite(measure.errors[at(estimator)]) ?? 0)], color: estimator.color, width: 0 },
      text: [hover(estimator, measure, at(estimator))], hoverinfo: "text",
    }));
    const shapes = measure.reference === null ? [] : [rule("x", measure.reference, {})];
    return { traces, layout: { xaxis: valueAxis(measure, false), yaxis: rows(estimators), shapes }, rows: estimators.length };
  }

  const panels = new Map(); // kept between views, so that Plotly redraws only what changed

  function show(holder, figures) {
    const wanted = figures.filter(([, , figure]) => figure.traces.length).map(([name, title, figure]) => {
      if (!panels.has(name)) panels.set(name, make("figure", {}, labelled("figcaption", title), make("div")));
      return [name, panels.get(name), figure];
    });
    holder.replaceChildren(...wanted.map(([, panel]) => panel));
    const size = 0.85 * parseFloat(getComputedStyle(root).fontSize);
    for (const [name, panel, { traces, layout, rows: count }] of wanted) {
      const frame = { automargin: true, zeroline: false, fixedrange: true, showline: true, ticks: "outside" };
      const sizes = { width: panel.clientWidth, height: size * (count ? 6 + 2.3 * Math.max(count, 3) : 19) };
      Object.assign(panel.lastChild.dataset, { figure: name });
      Plotly.react(panel.lastChild, traces, {
        ...layout, ...sizes, xaxis: { ...frame, ...layout.xaxis }, yaxis: { ...frame, ...layout.yaxis },
        font: { size, family: "system-ui, sans-serif", color: "#1a1a1a" }, showlegend: false,
        hovermode: "closest", hoverlabel: { font: { size } }, margin: { t: 8, r: 12, b: 30, l: 30 },
      }, { displayModeBar: false });
    }
  }

  // Tables

  function values(parameters) {
    const measures = chosen("measure"), body = make("tbody");
    for (const parameter of parameters) {
      for (const estimator of chosen("estimator")) {
        const at = cell(parameter.number, estimator), texts = measures.map((measure) => reading(measure, at));
        if (!texts.some(Boolean) && !lost(at)) continue;
        const truth = Number.isNaN(run.truth[at]) ? "" : digits(run.truth[at]);
        const numbers = [truth, ...texts, lost(at)].map((text) => make("td", { className: "number" }, String(text)));
        body.append(make("tr", {}, labelled("td", parameter.label), labelled("td", estimator.label), ...numbers));
      }
    }
    const heads = ["Parameter", "Estimator", "Truth", ...measures.map((each) => each.label), "Left out"];
    const head = heads.map((text, place) => labelled("th", text, { className: place > 1 ? "number" : "" }));
    return make("table", {}, make("thead", {}, make("tr", {}, ...head)), body);
  }

  function stressMap(parameter) {
    const own = stress.cells.filter((each) => each.parameter === parameter.name);
    const estimators = chosen("estimator").filter((each) => own.some((c) => c.estimator === each.name));
    const lines = stress.violations.map((violation) => {
      const buttons = estimators.map((estimator) => {
        const found = own.find((c) => c.violation === violation.name && c.estimator === estimator.name);
        if (!found) return make("td");
        const button = labelled("button", found.text, { className: found.boxed ? "best" : "" });
        button.style.background = found.fill.startsWith("#") && found.opacity < 1 ? `${found.fill}73` : found.fill;
        button.ariaLabel = plain(`${violation.row}, ${estimator.label}: ${found.state}, ${found.text}`);
        button.dataset.cell = JSON.stringify([violation.name, estimator.name, parameter.name]);
        button.onclick = () => {
          state.along = run.keys.find(isDesign);
          open(violation);
          Array.from(map.querySelectorAll("button")).find((b) => b.dataset.cell === button.dataset.cell).focus();
          measured.scrollIntoView({ block: "nearest" });
        };
        return make("td", {}, button);
      });
      const name = labelled("th", violation.row, { scope: "row" });
      return make("tr", { className: violation === state.violation ? "open" : "" }, name, ...buttons);
    });
    const head = make("tr", {}, make("td"), ...estimators.map((each) => labelled("th", each.label)));
    const table = make("table", { className: "map" }, labelled("caption", parameter.label), head, ...lines);
    return own.length ? [make("div", { className: "scroll" }, table)] : [];
  }

  // Controls

  const syncs = []; // each makes a control show the state

  function change(action) {
    action();
    remember();
    draw();
  }

  const open = (violation) => change(() => ([state.violation, state.at.design] = [violation, violation.designs.at(-1)]));

  function slider(key) {
    const input = make("input", { type: "range", min: 0, name: key.name });
    const [title, output] = [make("span"), make("output")];
    input.oninput = () => change(() => (state.at[key.name] = axisOf(key).levels[input.valueAsNumber]));
    syncs.push(() => {
      const axis = axisOf(key), place = axis.levels.indexOf(state.at[key.name]);
      Object.assign(input, { max: axis.levels.length - 1, value: place, ariaValueText: plain(axis.words[place]) });
      [title.innerHTML, output.innerHTML] = [`${axis.label}: `, axis.words[place]];
    });
    return make("label", { className: "key" }, title, output, input);
  }

  function menu(name, title, items, current, choose) {
    const select = make("select", { name }, ...items.map((item) => make("option", {}, plain(item.label))));
    select.onchange = () => choose(items[select.selectedIndex]);
    syncs.push(() => (select.selectedIndex = items.indexOf(current())));
    return make("label", { className: "key" }, title, select);
  }

  function toggles(group, title) {
    const boxes = GROUPS[group].map((item) => {
      const input = make("input", { type: "checkbox", name: group, value: item.name });
      input.onchange = () => change(() => state[group][input.checked ? "add" : "delete"](item.name));
      syncs.push(() => (input.checked = state[group].has(item.name)));
      const swatch = make("span", { ariaHidden: "true" }, item.marker ? `${SYMBOLS[item.marker][1]} ` : "");
      swatch.style.color = item.color;
      return make("label", {}, input, swatch, labelled("span", item.label));
    });
    return make("fieldset", {}, make("legend", {}, title), ...boxes);
  }

  const swept = run.keys.filter((key) => key.values.length > 1);
  const controls = make("form", { onsubmit: () => false });
  if (stress) controls.append(menu("violation", "Violation", stress.violations, () => state.violation, open));
  controls.append(...swept.map(slider));
  if (swept.length > 1) controls.append(menu("along", "Draw along", swept, () => state.along, (key) => change(() => (state.along = key))));
  controls.append(toggles("estimator", "Estimators"), toggles("parameter", "Parameters"), toggles("measure", "Measures"));

  const [map, shapes, measured] = ["maps", "panels", "panels"].map((className) => make("div", { className }));
  const [legend, note] = [make("p", { className: "note" }), make("p", { className: "note", role: "status" })];
  const table = make("div", { className: "scroll", id: "values", tabIndex: 0 });
  root.append(controls, make("div", {}, map, legend, ...(stress ? [measured, shapes] : [shapes, measured]), note, table));
  root.hidden = false;

  function failures() {
    const key = state.along, levels = key ? axisOf(key).levels : [0];
    const total = (each) => levels.reduce((sum, level) => sum + lost(cell(0, each, key ? { [key.name]: level } : {})), 0);
    const counts = chosen("estimator").filter(total).map((each) => `${each.label} (${total(each)})`);
    const of = `of ${(levels.length * run.replications).toLocaleString("en")} fits`;
    return counts.length ? `Failed or not run, and left out, ${of}: ${counts.join(", ")}.` : "No fit failed.";
  }

  function draw() {
    for (const sync of syncs) sync();
    const parameters = chosen("parameter"), single = parameters.filter((each) => each.kind !== "curve");
    if (stress) {
      map.replaceChildren(...single.flatMap(stressMap));
      const fills = Object.entries(stress.legend).map(([words, fill]) => `<span style="color:${fill}">■</span> ${words}.`);
      legend.innerHTML = `${fills.join(" ")} ${stress.note} A cell opens its violation's curves.`;
    }
    show(shapes, parameters.filter((each) => each.kind !== "test").map((each) => [
      `shape/${each.name}`, each.label, (each.kind === "curve" ? curve : distributions)(each),
    ]));
    show(measured, single.flatMap((each) => chosen("measure").map((measure) => [
      `${measure.name}/${each.name}`, each.label, (state.along ? along : byEstimator)(each, measure),
    ])));
    table.replaceChildren(values(single));
    const assumed = stress && state.violation.assumption ? `Assumed: ${state.violation.assumption}. ` : "";
    note.innerHTML = `${run.partial}${assumed}Dashed: the truth, or the nominal value. Dots and bars in a distribution:
      its median and quartiles; arrows count estimates beyond the axis. Other bars: ±${run.z} Monte Carlo standard
      errors (MCSE, in brackets). ${run.replications.toLocaleString("en")} replications. ${failures()}`;
  }

  addEventListener("hashchange", () => { state = read(); draw(); });
  addEventListener("resize", draw);
  draw();
})();
