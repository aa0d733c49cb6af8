// The Gantt chart, drawn by BokehJS from what timeline.py writes. It follows tables.js.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const HOUR = 3_600_000, LANE_PIXELS = 30, MOST_PIXELS = 720, MOST_LANES = 40, MOST_LABELS = 600, MOST_KEYS = 16;
const STATES = [["on time", "#0072b2"], ["late", "#d55e00"], ["misses a hard deadline", "#a30015"]];
const SETUP = "#9d9d9d", CLOSED = "#e4dfd1", TAKEN = "#5f5f5f", BLANK = "#c9c9c9";
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b88400", "#3f9ccf", "#6a3d9a", "#7a5230"];
const hasDates = plan.origin !== null;
const x = (time) => (hasDates ? plan.origin + time * HOUR : time);
const operations = plan.job.map((_, index) => index);
const shown = { lanes: [], laneOf: [], byLane: [], chosen: new Set() };

function timeText(value) {
  if (!hasDates) return String(+value.toFixed(2));
  const date = new Date(Math.round(value / 1000) * 1000);
  return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(0, 16).replace("T", " ")}`;
}

const placeIn = (column, operation) => column.places[column.byOperation ? operation : plan.job[operation]];

function shortened(name, letters) {
  if (name.length <= letters) return name;
  return /\d$/.test(name) ? `…${name.slice(1 - letters)}` : `${name.slice(0, letters - 1)}…`;
}

// The figure

const whole = [x(-0.005 * (plan.end || 1)), x(1.02 * (plan.end || 1))];
const xRange = new Bokeh.Range1d({
  start: whole[0], end: whole[1], bounds: whole, min_interval: (whole[1] - whole[0]) / 1e5,
});
const yRange = new Bokeh.Range1d({ start: 1, end: 0 });
const wheel = new Bokeh.WheelZoomTool({ dimensions: "width", maintain_focus: false, speed: 1 / 400 });
const figure = Bokeh.Plotting.figure({
  x_range: xRange, y_range: yRange, x_axis_type: hasDates ? "datetime" : "linear",
  x_axis_location: "above", sizing_mode: "stretch_width", frame_height: 100, min_border_right: 24,
  tools: [new Bokeh.PanTool(), wheel], active_scroll: wheel, toolbar_location: null,
});
const [xAxis, yAxis] = [figure.xaxes[0], figure.yaxes[0]];
const dayAndTime = "%a %d %b\n%H:%M";
xAxis.setv(hasDates
  ? { formatter: new Bokeh.DatetimeTickFormatter({
      minsec: "%H:%M:%S", minutes: dayAndTime, hourmin: dayAndTime, hours: dayAndTime, days: "%a %d %b", months: "%b %Y",
    }) }
  : { axis_label: plan.unit ? `time (${plan.unit})` : "time", axis_label_text_font_style: "normal" });
if (!hasDates) xAxis.formatter.use_scientific = false;
xAxis.ticker.desired_num_ticks = 10;
yAxis.setv({ ticker: new Bokeh.FixedTicker(), major_tick_line_color: null, major_label_text_font_size: "13px" });
figure.ygrids[0].visible = false;

const fields = (...names) => Object.fromEntries(names.map((field) => [field, { field }]));
const SIDES = ["left", "right", "top", "bottom"];

function layer(glyph, names, style) {
  const source = new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
  figure[glyph]({ ...fields(...names), ...style, source });
  return source;
}

const boxes = (style, ...more) => layer("quad", [...SIDES, ...more], { line_color: null, ...style });
const taken = boxes({ fill_color: TAKEN });
const setups = boxes({ fill_color: SETUP }, "fill_alpha");
const bars = boxes({ line_color: "white", line_width: 0.7 }, "fill_color", "fill_alpha", "line_alpha");
const closed = boxes({ fill_color: CLOSED, fill_alpha: 0.8 });
const outlines = boxes({ fill_color: null, line_color: "black", line_width: 1.5 });
const route = layer("segment", ["x0", "y0", "x1", "y1"], { line_color: "black", line_width: 1.2 });
const dueMarks = layer("scatter", ["x", "y"], { marker: "diamond", size: 13, fill_color: "black", line_color: "white" });
const labels = layer("text", ["x", "y", "text", "text_color"], {
  text_font_size: "11px", text_align: "center", text_baseline: "middle",
});

// Each span is a beginning, an end and a lane.
const sidesOf = (spans, half) => ({
  left: spans.map((one) => x(one[0])), right: spans.map((one) => x(one[1])),
  top: spans.map((one) => one[2] + 0.5 - half), bottom: spans.map((one) => one[2] + 0.5 + half),
});
const spanOf = (at) => [plan.start[at], plan.finish[at], shown.laneOf[at]];
const stopsOf = (machine) => plan.stops[plan.calendarOf[machine]];
const isLit = (at) => !shown.chosen.size || shown.chosen.has(plan.job[at]);
const showsJobs = () => byId("rows").value === "jobs";

function closedSpans() {
  if (plan.stops.length === 1) {
    const middle = shown.lanes.length / 2 - 0.5;
    return sidesOf(stopsOf(0).map((stop) => [...stop, middle]), middle + 0.5);
  }
  if (!showsJobs()) return sidesOf(plan.machines.flatMap((_, at) => stopsOf(at).map((stop) => [...stop, at])), 0.5);
  const pauses = (at) => stopsOf(plan.machine[at])
    .filter(([begin, end]) => begin >= plan.setupStart[at] && end <= plan.finish[at])
    .map((stop) => [...stop, shown.laneOf[at]]);
  return sidesOf(operations.flatMap(pauses), 0.4);
}

function layOut() {
  const position = [];
  plan.sequence.forEach((job, place) => (position[job] = place));
  shown.lanes = showsJobs() ? plan.sequence.map((job) => plan.names[job]) : plan.machines;
  shown.laneOf = showsJobs() ? plan.job.map((job) => position[job]) : plan.machine;
  shown.byLane = shown.lanes.map(() => []);
  operations.forEach((at) => shown.byLane[shown.laneOf[at]].push(at));
  const count = Math.min(shown.lanes.length, MOST_LANES);
  figure.frame_height = Math.min(Math.max(count * LANE_PIXELS, 70), MOST_PIXELS);
  yRange.setv({ start: count, end: 0, bounds: [0, shown.lanes.length] });
  Object.assign(byId("scroll-lanes"), { hidden: count === shown.lanes.length, max: shown.lanes.length - count });
  closed.data = closedSpans();
  taken.data = sidesOf(showsJobs() ? [] : plan.free.map((free, machine) => [0, free, machine]), 0.4);
  paint();
}

// Colours

const hue = (index) => PALETTE[index] ?? `hsl(${Math.round(index * 137.5) % 360}, 55%, ${32 + (index % 3) * 8}%)`;
const shade = (share) => `hsl(${Math.round(175 + 105 * share)}, 65%, ${Math.round(44 - 20 * share)}%)`;

// The colour of an operation, and the legend's keys.
function colouring() {
  const column = plan.columns[byId("colour").value];
  if (!column) {
    const keys = STATES.filter((_, state) => plan.state.includes(state));
    return [(at) => STATES[plan.state[plan.job[at]]][1], keys];
  }
  const { texts } = column, colours = texts.map(() => BLANK);
  const order = texts.map((_, index) => index).filter((index) => texts[index]).sort(comparing(texts));
  const isScale = order.length > MOST_KEYS && column.title !== plan.family &&
    order.every((index) => !isNaN(valueOf(texts[index])));
  order.forEach((index, rank) => (colours[index] = isScale ? shade(rank / order.length) : hue(rank)));
  const listed = isScale ? [0, 1, 2, 3, 4].map((part) => order[(part * (order.length - 1)) >> 2]) : order.slice(0, MOST_KEYS);
  const keys = listed.map((index) => [texts[index], colours[index]]);
  if (!isScale && order.length > MOST_KEYS) keys.push([`and ${order.length - MOST_KEYS} more`, null]);
  if (order.length < texts.length) keys.push(["none", BLANK]);
  return [(at) => colours[placeIn(column, at)], keys];
}

function paint() {
  const [colourOf, keys] = colouring(), { chosen } = shown;
  const alpha = (at) => (isLit(at) ? 1 : 0.16);
  const changeovers = operations.filter((at) => plan.setupStart[at] < plan.start[at]);
  bars.data = {
    ...sidesOf(operations.map(spanOf), 0.4), fill_color: operations.map(colourOf),
    fill_alpha: operations.map(alpha), line_alpha: operations.map(() => 0),
  };
  setups.data = {
    ...sidesOf(changeovers.map((at) => [plan.setupStart[at], plan.start[at], shown.laneOf[at]]), 0.25),
    fill_alpha: changeovers.map(alpha),
  };
  const lit = operations.filter((at) => chosen.has(plan.job[at]));
  const steps = chosen.size === 1 ? lit.toSorted((a, b) => plan.step[a] - plan.step[b]) : [];
  const middle = (at) => shown.laneOf[at] + 0.5, [before, after] = [steps.slice(0, -1), steps.slice(1)];
  outlines.data = sidesOf(lit.length <= MOST_LABELS ? lit.map(spanOf) : [], 0.4);
  route.data = {
    x0: before.map((at) => x(plan.finish[at])), y0: before.map(middle),
    x1: after.map((at) => x(plan.start[at])), y1: after.map(middle),
  };
  const ends = showsJobs() ? shown.byLane.flatMap((own) => own.slice(-1)) : steps.slice(-1);
  const dated = ends.filter((at) => plan.due[plan.job[at]] !== null);
  dueMarks.data = { x: dated.map((at) => x(plan.due[plan.job[at]])), y: dated.map(middle) };
  const others = [
    [changeovers, "changeover", SETUP], [closed.data.left, "machine stands still", CLOSED],
    [taken.data.left, "not yet free", TAKEN], [dated, "◆ due", null],
  ].filter(([drawn]) => drawn.length).map((key) => key.slice(1));
  byId("legend").replaceChildren(...[...keys, ...others].map(([text, colour]) => {
    const swatch = colour ? [element("i", { style: `background: ${colour}` })] : [];
    return element("span", {}, ...swatch, shortened(text, 40));
  }));
  refresh();
}

// What depends on the part that is in view

let view = null, isWaiting = false;

function refresh() {
  if (isWaiting) return;
  isWaiting = true;
  requestAnimationFrame(() => {
    isWaiting = false;
    const lanes = [];
    for (let lane = Math.max(0, Math.floor(yRange.end)); lane < Math.min(yRange.start, shown.lanes.length); lane++) {
      lanes.push(lane);
    }
    yAxis.ticker.ticks = lanes.map((lane) => lane + 0.5);
    // The mark in front keeps BokehJS from reading a name such as $$x$$ as mathematics.
    yAxis.major_label_overrides = new Map(lanes.map((lane) => [lane + 0.5, `\u200b${shortened(shown.lanes[lane], 28)}`]));
    labelBars(lanes);
    const span = xRange.end - xRange.start, rest = whole[1] - whole[0] - span;
    byId("view").textContent = `${timeText(Math.max(xRange.start, x(0)))} to ${timeText(xRange.end)}`;
    Object.assign(byId("scroll-time"), { disabled: rest < span * 1e-6, value: (1000 * (xRange.start - whole[0])) / rest });
    byId("scroll-lanes").value = yRange.end;
  });
}

// The longest part of a bar that is in view, and in which its machine works.
function longestStretch(at) {
  let from = Math.max(x(plan.start[at]), xRange.start), best = [0, 0];
  const until = Math.min(x(plan.finish[at]), xRange.end);
  for (const [begin, end] of [...stopsOf(plan.machine[at]), [Infinity, Infinity]]) {
    if (Math.min(x(begin), until) - from > best[1] - best[0]) best = [from, Math.min(x(begin), until)];
    if ((from = Math.max(from, x(end))) >= until) break;
  }
  return best;
}

function labelBars(lanes) {
  const pixels = (view?.frame.bbox.width ?? 0) / (xRange.end - xRange.start);
  const data = { x: [], y: [], text: [], text_color: [] };
  const widthOf = (at) => (x(plan.finish[at]) - x(plan.start[at])) * pixels;
  for (const at of showsJobs() && plan.machines.length === 1 ? [] : lanes.flatMap((lane) => shown.byLane[lane])) {
    if (widthOf(at) < 12 || x(plan.finish[at]) < xRange.start || x(plan.start[at]) > xRange.end) continue;
    const name = showsJobs() ? plan.machines[plan.machine[at]] : plan.names[plan.job[at]];
    const [from, until] = longestStretch(at), letters = Math.floor(((until - from) * pixels - 2) / 6.6);
    if (letters >= Math.min(4, name.length) && data.x.length < MOST_LABELS) {
      data.x.push((from + until) / 2);
      data.y.push(shown.laneOf[at] + 0.5);
      data.text.push(shortened(name, letters));
      data.text_color.push(isLit(at) ? "white" : TAKEN);
    }
  }
  labels.data = data;
  // An edge would swallow a narrow bar.
  bars.data = { ...bars.data, line_alpha: operations.map((at) => +(widthOf(at) > 4)) };
}

function look(middle, span) {
  span = Math.min(Math.max(span, xRange.min_interval), whole[1] - whole[0]);
  const start = Math.min(Math.max(middle - span / 2, whole[0]), whole[1] - span);
  xRange.setv({ start, end: start + span });
}

function lookFromLane(first) {
  const count = yRange.start - yRange.end, end = Math.min(Math.max(first, 0), shown.lanes.length - count);
  yRange.setv({ start: end + count, end });
}

// Finding jobs, and pointing at them

function choose(jobs, goesThere) {
  shown.chosen = new Set(jobs);
  const own = operations.filter((at) => shown.chosen.has(plan.job[at]));
  if (jobs.length === 1 && own.length) {
    const machines = own.toSorted((a, b) => plan.step[a] - plan.step[b]).map((at) => plan.machines[plan.machine[at]]);
    const [from, until] = [x(plan.setupStart[own[0]]), x(Math.max(...own.map((at) => plan.finish[at])))];
    byId("found").textContent =
      `${plan.names[jobs[0]]}: ${machines.join(" → ")}; finishes at ${timeText(until)}, ${STATES[plan.state[jobs[0]]][0]}`;
    if (goesThere) {
      look((from + until) / 2, Math.max(1.5 * (until - from), Math.min(xRange.end - xRange.start, 15 * (until - from)) || Infinity));
      lookFromLane(shown.laneOf[own[0]] - MOST_LANES / 2);
    }
  } else {
    byId("found").textContent = jobs.length ? `${jobs.length} jobs match` : byId("find").value.trim() && "No job matches";
  }
  paint();
}

// A whole name wins. Else it may be a part of a name, or of any of the job's columns.
function jobsCalled(text) {
  const wanted = text.trim().toLowerCase(), every = plan.names.map((_, job) => job);
  const named = every.filter((job) => plan.names[job].toLowerCase() === wanted);
  if (!wanted || named.length) return named;
  const found = new Set(every.filter((job) => plan.names[job].toLowerCase().includes(wanted)));
  for (const column of plan.columns) {
    const fits = column.texts.map((own) => own.toLowerCase().includes(wanted));
    for (const at of operations) if (fits[placeIn(column, at)]) found.add(plan.job[at]);
  }
  return [...found];
}

function operationAt({ clientX, clientY }) {
  const box = view.el.getBoundingClientRect(), left = clientX - box.left, top = clientY - box.top;
  if (!view.frame.bbox.contains(left, top)) return undefined;
  const { x_scale, y_scale } = view.frame, lane = shown.byLane[Math.floor(y_scale.invert(top))] ?? [];
  const within = (reach) => (at) =>
    x(plan.setupStart[at]) <= x_scale.invert(left + reach) && x(plan.finish[at]) >= x_scale.invert(left - reach);
  return lane.find(within(0)) ?? lane.find(within(3));
}

function hover(event) {
  const at = event.buttons ? undefined : operationAt(event), tip = byId("tip");
  if ((tip.hidden = at === undefined)) return;
  const lines = [
    ["step", plan.hasSteps && String(plan.step[at] + 1)], ["machine", plan.machines[plan.machine[at]]],
    ["changeover from", plan.setupStart[at] < plan.start[at] && timeText(x(plan.setupStart[at]))],
    ["start", timeText(x(plan.start[at]))], ["finish", timeText(x(plan.finish[at]))],
    ...plan.columns.map((column) => [column.title, column.texts[placeIn(column, at)]]),
  ].filter(([, text]) => text);
  const cells = lines.flatMap(([title, text]) => [element("dt", {}, title), element("dd", {}, text.slice(0, 200))]);
  tip.replaceChildren(element("b", {}, plan.names[plan.job[at]]), element("dl", {}, ...cells));
  const left = event.clientX + 16 + tip.offsetWidth < innerWidth ? event.clientX + 16 : event.clientX - 16 - tip.offsetWidth;
  tip.style.left = `${Math.max(0, left)}px`;
  tip.style.top = `${Math.max(0, Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4))}px`;
}

function wireUp() {
  const chart = byId("chart"), middle = () => (xRange.start + xRange.end) / 2, span = () => xRange.end - xRange.start;
  let pressedAt = 0;
  chart.onpointermove = hover;
  chart.onpointerleave = () => (byId("tip").hidden = true);
  chart.addEventListener("pointerdown", (event) => (pressedAt = event.clientX + event.clientY), true);
  chart.onclick = (event) => {
    if (Math.abs(event.clientX + event.clientY - pressedAt) > 4) return;
    const job = plan.job[operationAt(event)];
    byId("find").value = plan.names[job] ?? "";
    choose(job === undefined ? [] : [job], false);
  };
  addEventListener("choose-job", ({ detail }) => {
    byId("find").value = plan.names[detail];
    choose([detail], true);
    byId("timeline").scrollIntoView({ block: "nearest" });
  });
  byId("find").oninput = () => choose(jobsCalled(byId("find").value), true);
  byId("colour").onchange = paint;
  byId("rows").onchange = layOut;
  byId("zoom-in").onclick = () => look(middle(), span() / 2);
  byId("zoom-out").onclick = () => look(middle(), span() * 2);
  byId("zoom-all").onclick = () => look(middle(), Infinity);
  byId("scroll-time").oninput = ({ target }) =>
    look(whole[0] + span() / 2 + ((whole[1] - whole[0] - span()) * target.value) / 1000, span());
  byId("scroll-lanes").oninput = ({ target }) => lookFromLane(+target.value);
  for (const changing of [xRange, yRange]) changing.change.connect(refresh);
  figure.properties.inner_width.change.connect(refresh);
  byId("colour").append(...plan.columns.map(({ title }, value) =>
    element("option", { value }, title === plan.family && title !== "family" ? `family (${title})` : title)));
}

if (plan.machines.length === 1 && plan.names.length <= MOST_LANES) byId("rows").value = "jobs";
layOut();
Bokeh.Plotting.show(figure, byId("chart")).then((made) => {
  view = made;
  wireUp();
  refresh();
  byId("timeline").ariaBusy = "false";
});
