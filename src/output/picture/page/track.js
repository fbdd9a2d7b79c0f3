/** The frames of one plane: its values and its image at any of them. */
class Track {
  static async open(about) {
    const text = atob(about.frames);
    const deflated = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
    const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Track(about, new DataView(await new Response(stream).arrayBuffer()));
  }

  constructor(about, bytes) {
    this.about = about;
    this.grid = about.hexagons ? new HexagonGrid(about) : new SquareGrid(about);
    this.bytes = bytes;
    this.wholeRun = { ...about, edges: about.edges.map(Number) };
    this.distinct = about.distinct && [...about.distinct.map(Number), NaN];
    this.values = new Float32Array(about.rows * about.columns);
    this.pixels = new ImageData(about.columns, about.rows);
    this.pixels.data.fill(255);
    this.image = Object.assign(document.createElement("canvas"), { width: about.columns, height: about.rows });
    this.painted = new Float32Array(this.values.length);
    this.frame = Infinity;
  }

  /** Frames hold only what changed, so going back starts again from the first. */
  seek(frame, fitsColours) {
    if (frame < this.frame) [this.frame, this.offset] = [-1, 0];
    for (; this.frame < frame; this.frame++) this.applyNext();
    const scale = (fitsColours && this.scaleOfFrame()) || this.wholeRun;
    if (scale !== this.scale) this.painted.fill(NaN);
    this.scale = scale;
    this.values.forEach((value, sample) => {
      if (value !== this.painted[sample]) this.pixels.data.set(this.colour(value), sample * 4);
    });
    this.painted.set(this.values);
    this.image.getContext("2d").putImageData(this.pixels, 0, 0);
  }

  applyNext() {
    const { bytes, distinct, values, offset: mask } = this;
    const words = Math.ceil(values.length / 64) * 2;
    let at = mask + words * 4;
    for (let word = 0; word < words; word++) {
      for (let bits = bytes.getInt32(mask + word * 4, true); bits; bits &= bits - 1) {
        const sample = word * 32 + 31 - Math.clz32(bits & -bits);
        values[sample] = distinct ? distinct[bytes.getUint8(at)] : bytes.getFloat32(at, true);
        at += distinct ? 1 : 4;
      }
    }
    this.offset = at;
  }

  /** The gradient, spread over the range of the present values, if they have one. */
  scaleOfFrame() {
    let [low, high] = [Infinity, -Infinity];
    for (const value of this.values) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    if (!this.about.isGradient || !(low < high)) return null;
    const { bar, swatches } = this.about;
    return {
      bar,
      bands: bar,
      edges: bar.slice(1).map((_, band) => low + (high - low) * (band + 1) / bar.length),
      ticks: roundNumbers(low, high).map((value) => [(value - low) / (high - low), String(value)]),
      swatches: swatches.filter(([, label]) => label === "?"),
    };
  }

  colour(value) {
    const { edges, bands } = this.scale;
    if (Number.isNaN(value)) return this.about.undefined;
    let [low, high] = [0, edges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (edges[middle] <= value) low = middle + 1;
      else high = middle;
    }
    return bands[low];
  }

  /** Such as "(3,4) = 1.5". */
  describe({ row, column }) {
    const { axes, step, plane, columns } = this.about;
    const cell = axes === 1 ? column * step : `${row * step},${column * step}${plane}`;
    const value = this.values[row * columns + column];
    return `(${cell}) = ${Number.isNaN(value) ? "?" : Number(value.toPrecision(7))}`;
  }
}

/** Up to six round numbers in a range. */
function roundNumbers(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((step) => (high - low) / step <= 5.001);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, count) => Number(((first + count) * step).toPrecision(12)));
}
