/** Transitions over time, with a cursor at the frame shown. A click seeks. */
class Chart {
  constructor(svg, caption, frames, onSeek) {
    Object.assign(this, { svg, frames });
    const [left, right, top, bottom] = [44, 306, 8, 148];
    const end = frames.at(-1).ms || 1;
    const units = [["d", "day", 864e5], ["h", "hour", 36e5], ["min", "minute", 6e4], ["s", "second", 1e3]];
    const [unit, unitName, unitMs] = units.find(([, , ms]) => end >= 3 * ms) ?? ["ms", "millisecond", 1];
    const rates = frames.slice(1).map((frame, before) =>
      (frame.transitions - frames[before].transitions) / (frame.ms - frames[before].ms) * unitMs);
    const highest = Math.max(...rates, 0) || 1;
    this.x = (ms) => left + (right - left) * ms / end;
    const y = (rate) => bottom - (bottom - top) * rate / highest;
    caption.textContent = `Transitions per simulated ${unitName}`;

    const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
    for (const rate of roundNumbers(0, highest)) {
      this.add("line", { class: "grid", x1: left, x2: right, y1: y(rate), y2: y(rate) });
      this.add("text", { x: left - 6, y: y(rate) + 4, "text-anchor": "end" }, compact.format(rate));
    }
    for (const time of roundNumbers(0, end / unitMs)) {
      const label = time ? `${compact.format(time)} ${unit}` : "0";
      this.add("text", { x: this.x(time * unitMs), y: bottom + 16, "text-anchor": "middle" }, label);
    }
    const steps = rates.map((rate, before) => `V${y(rate)}H${this.x(frames[before + 1].ms)}`);
    this.add("path", { class: "area", d: `M${left},${bottom}${steps.join("")}V${bottom}Z` });
    this.cursor = this.add("line", { class: "cursor", y1: top, y2: bottom });

    svg.onclick = (event) => {
      const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      const distances = frames.map((frame) => Math.abs(this.x(frame.ms) - x));
      onSeek(distances.indexOf(Math.min(...distances)));
    };
  }

  add(name, attributes, text = "") {
    const shape = document.createElementNS(this.svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
    shape.textContent = text;
    return this.svg.appendChild(shape);
  }

  show(frame) {
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.x(this.frames[frame].ms));
  }
}
