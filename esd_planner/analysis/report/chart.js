// Values over time, with a cursor that can be dragged. Time that is not judged is shaded.

class Chart {
  constructor(svg, times, seek) {
    Object.assign(this, { svg, times });
    const follow = (event) => seek(this.timeAt(event.clientX - svg.getBoundingClientRect().left));
    svg.onpointerdown = (event) => {
      svg.setPointerCapture(event.pointerId);
      follow(event);
    };
    svg.onpointermove = (event) => event.buttons && follow(event);
  }

  /** `series` maps a class to one value or null for each time. `range` is the vertical one. */
  draw(series, judged, [low, high]) {
    const { svg, times } = this;
    const [left, right, top, bottom] = [40, svg.clientWidth - 14, 6, svg.clientHeight - 20];
    const [start, span] = [times[0], Math.max(times.at(-1) - times[0], 0.1)];
    const x = (time) => left + ((time - start) / span) * (right - left);
    // A transit far above the range runs along the top edge.
    const y = (value) => Math.max(top, bottom - ((value - low) / (high - low)) * (bottom - top));
    const within = (value) => Math.min(y(value), bottom);
    this.timeAt = (pixel) => start + ((pixel - left) / (right - left)) * span;
    svg.replaceChildren();
    const bands = times.map((time, index) => {
      const end = x(times[index + 1] ?? time);
      return judged[index] ? "" : `M${x(time)} ${top}H${end}V${bottom}H${x(time)}Z`;
    });
    add(svg, "path", { class: "unjudged", d: bands.join("") });
    drawGrid(svg, {
      x, y, left, right, top, bottom, unit: " s",
      xs: ticks(start, start + span, Math.max(2, right / 55)),
      ys: ticks(low, high, bottom / 30),
    });
    for (const [kind, values] of Object.entries(series)) {
      const points = values.map((value, index) => value !== null && [x(times[index]), within(value)]);
      add(svg, "path", { class: kind, d: line(points) });
    }
    const cursor = add(svg, "path", { class: "cursor" });
    this.point = (time) => cursor.setAttribute("d", line([[x(time), top], [x(time), bottom]]));
  }
}
