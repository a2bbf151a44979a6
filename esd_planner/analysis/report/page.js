// Ties the slider, the map, the charts and the tables to one frame.

const SERIES = {
  without: "mesh alone",
  circumcenter: "circumcenter",
  incenter: "incenter",
  centroid: "centroid",
  flown: "flown",
  optimum: "optimum",
};

const BATTERY_COLOURS = 6;

const flight = JSON.parse(byId("flight").textContent);
const { frames } = flight;
const times = frames.map((frame) => frame.time);
const [slider, chooser, playButton] = ["slider", "area", "play"].map(byId);
const map = new FlightMap(byId("map"), byId("fit"), flight);
const charts = ["distances", "gaps", "charges", "heights"].map((id) => new Chart(byId(id), times, seek));
const [distances, gaps, charges, heights] = charts;
const eventButtons = [...byId("events").querySelectorAll("button")];
const areaNames = [...new Set(frames.flatMap((frame) => frame.areas.map((area) => area.name)))];
const anyAircraft = (test) => frames.some((frame) => frame.aircraft.some((own) => own && test(own)));
const hasGround = anyAircraft((own) => own.ground !== null);
const hasTraffic = frames.some((frame) => frame.traffic.length);
let playing = null;

const gapOf = (area) => area.flown - area.optimum;
const metres = (value, digits = 2) => ((value ?? null) === null ? "–" : `${value.toFixed(digits)} m`);
const whole = (value, unit) => ((value ?? null) === null ? "–" : `${value} ${unit}`);
const batteryKind = (uav) => `battery${uav % BATTERY_COLOURS} of${uav}`;
const chosenArea = (frame) => frame.areas.find((area) => area.name === areaNames[chooser.selectedIndex]);

const ofEach = (field, kindOf) =>
  flight.aircraft.map((_, uav) => [kindOf(uav), frames.map((frame) => frame.aircraft[uav]?.[field] ?? null)]);

function drawHeights() {
  const series = [...ofEach("ground", (uav) => `ground of${uav}`), ...ofEach("height", batteryKind)];
  const [low, high] = extent(series.flatMap(([, values]) => values).filter((value) => value !== null));
  heights.draw(Object.fromEntries(series), times.map(() => true), [low - 2, high + 2]);
}

function drawCharts() {
  const areas = frames.map(chosenArea);
  map.chosen = areaNames.length > 1 ? areaNames[chooser.selectedIndex] : null;
  const judged = areas.map((area) => area?.judged);
  const scaled = areas.filter((area) => (judged.includes(true) ? area?.judged : area));
  const kinds = Object.keys(SERIES);
  const series = kinds.map((kind) => [kind, areas.map((area) => area?.[kind] ?? null)]);
  const [low, high] = extent(scaled.flatMap((area) => [area.optimum, area.without]));
  const margin = 0.06 * (high - low) + 0.01;
  distances.draw(Object.fromEntries(series), judged, [low - margin, high + margin]);
  const flown = areas.map((area) => (area ? gapOf(area) : null));
  gaps.draw({ flown }, judged, [0, 1.1 * Math.max(extent(scaled.map(gapOf))[1], 0.01)]);
  const batteries = ofEach("charge", batteryKind);
  if (flight.batteries) charges.draw(Object.fromEntries(batteries), times.map(() => true), [0, 100]);
  if (hasGround) drawHeights();
  show(slider.valueAsNumber);
}

function showReadings(area) {
  const list = byId("readings");
  list.replaceChildren();
  for (const [kind, label] of Object.entries(SERIES).reverse()) {
    const item = add(list, "li");
    add(item, "i", { class: `dash ${kind}` });
    item.append(label);
    add(item, "span", { id: kind }, metres(area?.[kind]));
  }
  byId("gap").textContent = area ? `${metres(gapOf(area))}${area.judged ? "" : ", not counted"}` : "";
}

/** Each UAV's reach and height, where they count. */
function showUnequal(area) {
  const rows = [
    area?.corners && ["", ...area.corners, "supplementary"],
    area?.reach && ["Reach", ...area.reach],
    area?.heights && ["Height", ...area.heights.map((height) => metres(height, 1))],
  ];
  fill(byId("unequal"), rows.filter(Boolean));
}

function showAircraft(frame) {
  const rows = flight.aircraft.map((name, uav) => {
    const own = frame.aircraft[uav];
    const area = frame.areas.find((each) => each.members.includes(name));
    const state = own?.state.replace("_", " ") ?? "not recorded";
    const battery = flight.batteries ? [whole(own?.charge, "%"), whole(own?.left, "s")] : [];
    const clearance = hasGround ? [metres(own && own.ground !== null ? own.height - own.ground : null, 1)] : [];
    return [uav + 1, name, state, metres(own?.height, 1), ...clearance, ...battery, area?.name ?? "–", metres(area && gapOf(area))];
  });
  const battery = flight.batteries ? ["Battery", "Can stay"] : [];
  const clearance = hasGround ? ["Above ground"] : [];
  const table = [["No.", "Name", "State", "Height", ...clearance, ...battery, "Area", "Gap"], ...rows];
  fill(byId("aircraft"), table.map((cells) => cells.slice(rows.length > 1 ? 0 : 1)));
}

function showTraffic({ traffic }) {
  const rows = traffic.map(({ name, distance, above, conflict }) => [
    name, whole(distance, "m"), whole(above, "m"), conflict ? "yes" : "no",
  ]);
  fill(byId("traffic"), [["Call sign", "Distance", "Above us", "Conflict"], ...rows]);
}

function show(index) {
  const frame = frames[index];
  const clock = `${frame.time.toFixed(1)} s`;
  slider.value = index;
  slider.setAttribute("aria-valuetext", clock);
  byId("clock").textContent = clock;
  map.draw(index);
  charts.forEach((chart) => chart.point?.(frame.time));
  showReadings(chosenArea(frame));
  showUnequal(chosenArea(frame));
  showAircraft(frame);
  showTraffic(frame);
  for (const button of eventButtons) {
    button.closest("tr").classList.toggle("later", Number(button.dataset.time) > frame.time);
  }
}

/** The first frame at or after a time, or else the last. */
function frameAt(time) {
  const index = times.findIndex((each) => each >= time);
  return index < 0 ? times.length - 1 : index;
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = "Play";
}

function seek(time) {
  pause();
  show(frameAt(time));
}

function play() {
  let time = times[slider.valueAsNumber % (times.length - 1 || 1)];
  let last = null;
  const advance = (now) => {
    time += ((now - (last ?? now)) / 1000) * byId("pace").value;
    last = now;
    show(frameAt(time));
    if (time < times.at(-1)) playing = requestAnimationFrame(advance);
    else pause();
  };
  playButton.textContent = "Pause";
  playing = requestAnimationFrame(advance);
}

const scores = frames.flatMap(({ time, areas }) =>
  areas.filter((area) => area.judged).map((area) => ({ time, area })),
);

function showLargestGap() {
  const worst = scores.reduce((one, other) => (gapOf(other.area) > gapOf(one.area) ? other : one));
  chooser.selectedIndex = areaNames.indexOf(worst.area.name);
  drawCharts();
  seek(worst.time);
}

areaNames.forEach((name) => add(chooser, "option", {}, name));
chooser.hidden = areaNames.length < 2;
chooser.onchange = drawCharts;
byId("incident-key").hidden = !anyAircraft((own) => own.incident);
byId("terrain").hidden = !hasGround;
byId("manned").hidden = byId("traffic-key").hidden = !hasTraffic;
byId("batteries").hidden = !flight.batteries;
flight.aircraft.forEach((name, uav) => {
  const item = add(byId("battery-key"), "li");
  add(item, "i", { class: `dash ${batteryKind(uav)}` });
  item.append(name);
});
byId("largest").hidden = !scores.length;
byId("largest").onclick = showLargestGap;
playButton.onclick = () => (playing === null ? play() : pause());
eventButtons.forEach((button) => (button.onclick = () => seek(Number(button.dataset.time))));
slider.max = frames.length - 1;
slider.value = frameAt(scores[0]?.time ?? 0);
slider.oninput = () => seek(times[slider.valueAsNumber]);
drawCharts();
// Not only the window changes the width: so does a scroll bar that appears.
new ResizeObserver(drawCharts).observe(byId("map"));
