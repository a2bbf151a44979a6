// The flight from above, at one frame. Dragging pans it; Ctrl with the wheel, or a pinch, zooms.

class FlightMap {
  static MAX_NAMED_UAVS = 25;
  static AXIS = 40; // Pixels at the left, for the labels.

  constructor(svg, fitButton, flight) {
    Object.assign(this, { svg, fitButton, flight, index: 0 });
    const places = flight.frames
      .flatMap((frame) => [...frame.mesh, ...frame.aircraft.map((aircraft) => aircraft?.at)])
      .filter(Boolean);
    this.bounds = [0, 1].map((axis) => extent(places.map((place) => place[axis])));
    this.view = null; // Until the reader moves the map, it shows the whole flight.
    this.chosen = null; // Of several areas, the name of the one that the charts show.
    fitButton.onclick = () => this.look(null);
    svg.onpointerdown = (event) => svg.setPointerCapture(event.pointerId);
    svg.onpointermove = (event) => event.buttons && this.pan(event.movementX, event.movementY);
    svg.ondblclick = (event) => this.zoom(event, 2);
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event, Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 100));
    });
  }

  /** The point at the middle of the map, and the pixels to a metre. */
  currentView() {
    const [[west, east], [south, north]] = this.bounds;
    const scale = Math.min(
      Math.max(0.86 * this.svg.clientWidth - 30, 1) / Math.max(east - west, 10),
      Math.max(this.svg.clientHeight - 70, 1) / Math.max(north - south, 10),
    );
    return this.view ?? { east: (west + east) / 2, north: (south + north) / 2, scale };
  }

  look(view) {
    this.view = view;
    this.fitButton.hidden = !view;
    this.draw(this.index);
  }

  pan(rightward, downward) {
    const { east, north, scale } = this.currentView();
    this.look({ east: east - rightward / scale, north: north + downward / scale, scale });
  }

  zoom(event, factor) {
    const { east, north, scale } = this.currentView();
    const box = this.svg.getBoundingClientRect();
    const shift = (1 - 1 / factor) / scale;
    this.look({
      east: east + (event.clientX - box.left - (box.width + FlightMap.AXIS) / 2) * shift,
      north: north - (event.clientY - box.top - box.height / 2) * shift,
      scale: scale * factor,
    });
  }

  draw(index) {
    this.index = index;
    const { svg, flight } = this;
    const { clientWidth: width, clientHeight: height } = svg;
    const { east, north, scale } = this.currentView();
    const x = (metres) => (width + FlightMap.AXIS) / 2 + (metres - east) * scale;
    const y = (metres) => height / 2 - (metres - north) * scale;
    this.pixel = (place) => place && [x(place[0]), y(place[1])];
    const [across, up] = [((width - FlightMap.AXIS) / 2 - 15) / scale, (height / 2 - 20) / scale];
    svg.replaceChildren();
    drawGrid(svg, {
      x, y, left: FlightMap.AXIS, right: width, top: 0, bottom: height - 20, unit: " m",
      xs: ticks(east - across, east + across, width / 55),
      ys: ticks(north - up, north + up, (width / 55) * (up / across)),
    });
    const frame = flight.frames[index];
    frame.areas.forEach((area) => this.drawCells(area));
    flight.zones.forEach((zone) => this.drawZone(zone));
    flight.mesh.forEach((_, uav) => this.trail("mesh", (then) => then.mesh[uav]));
    flight.aircraft.forEach((_, uav) => this.trail("ours", (then) => then.aircraft[uav]?.at));
    frame.areas.forEach((area) => this.drawPoints(area));
    frame.traffic.forEach((other) => this.drawTraffic(other));
    this.drawUavs(frame);
  }

  shape(kind, rings) {
    const d = rings.map((ring) => `${line(ring.map(this.pixel))}Z`).join("");
    add(this.svg, "path", { class: kind, d });
  }

  trail(kind, placeIn) {
    const points = this.flight.frames.map(placeIn).map(this.pixel);
    add(this.svg, "path", { class: `trail ${kind}`, d: line(points.slice(0, this.index + 1)) });
    add(this.svg, "path", { class: `ahead ${kind}`, d: line(points.slice(this.index)) });
  }

  /** A symbol of a fixed size, whatever the zoom. */
  mark(kind, place, strokes) {
    add(this.svg, "path", { class: kind, d: `${line([this.pixel(place)])}${strokes}` });
  }

  circle(kind, place, r) {
    const [cx, cy] = this.pixel(place);
    return add(this.svg, "circle", { class: kind, cx, cy, r });
  }

  label(kind, place, text, rise) {
    const [x, y] = this.pixel(place);
    add(this.svg, "text", { class: kind, x, y: y - rise }, text);
  }

  drawCells(area) {
    area.cells.forEach((rings, uav) => this.shape(`cell ${uav < 3 ? "mesh" : "ours"}`, rings));
    this.shape(`triangle mesh ${area.name === this.chosen ? "chosen" : ""}`, [area.triangle]);
  }

  drawZone({ kind, label, rings }) {
    this.shape(kind, rings);
    const [[west, east], [, north]] = [0, 1].map((axis) => extent(rings[0].map((at) => at[axis])));
    this.label(kind, [(west + east) / 2, north], label, 5);
  }

  drawPoints(area) {
    const cross = "m-4 -4l8 8m0 -8l-8 8";
    area.worst.forEach((place) => this.mark("worst", place, cross));
    area.best.forEach((place) => this.circle("optimum", place, 9));
  }

  drawTraffic({ name, at }) {
    this.trail("traffic", (then) => then.traffic.find((other) => other.name === name)?.at);
    this.mark("manned traffic", at, "m0 -7l7 7l-7 7l-7 -7z");
    this.label("traffic", at, name, 11);
  }

  drawUavs(frame) {
    const { mesh, aircraft } = this.flight;
    const draw = (kind, place, name, label, rise) => {
      add(this.circle(kind, place, 6), "title", {}, name);
      if (label) this.label(kind, place, label, rise);
    };
    const few = mesh.length <= FlightMap.MAX_NAMED_UAVS;
    mesh.forEach((name, uav) => {
      const rise = frame.southern.includes(name) ? -19 : 11;
      if (frame.mesh[uav]) draw("mesh", frame.mesh[uav], name, few && name, rise);
    });
    // A team flies too close for names, so each aircraft bears its number in the table.
    frame.aircraft.forEach((own, uav) => {
      if (own?.incident) this.mark("incident worst", own.incident, "m0 -6l5 9h-10z");
      if (own?.setpoint) this.mark("setpoint ours", own.setpoint, "m-5 0h10m-5 -5v10");
      if (own?.at) draw("ours", own.at, aircraft[uav], aircraft.length > 1 && uav + 1, -23);
    });
  }
}
