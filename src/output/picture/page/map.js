/** Shows a track's image, with zoom and drag, and knows the cell under the pointer. */
class MapView {
  constructor(canvas, onPoint) {
    Object.assign(this, { canvas, onPoint, track: null, pointer: null });
    this.fit();
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointer = this.locate(event);
      this.draw();
    };
    canvas.onpointermove = (event) => {
      const [before, now] = [this.pointer, this.locate(event)];
      if (event.buttons && before && this.track) {
        const { width, height } = this.layout();
        this.centre.x -= (now.x - before.x) / width;
        this.centre.y -= (now.y - before.y) / height;
      }
      this.pointer = now;
      this.draw();
    };
    canvas.onpointerleave = () => {
      this.pointer = null;
      this.draw();
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, this.locate(event));
    }, { passive: false });
  }

  locate(event) {
    const box = this.canvas.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  fit() {
    this.zoom = 1;
    this.centre = { x: 0.5, y: 0.5 };
    this.draw();
  }

  /** What lies at `anchor` stays there. */
  zoomBy(factor, anchor) {
    if (!this.track) return;
    const { rows, columns } = this.track.about;
    const before = this.layout();
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), Math.max(rows / 4, columns / 4, 4));
    if (anchor) {
      const after = this.layout();
      const { clientWidth, clientHeight } = this.canvas;
      this.centre.x = (anchor.x - before.left) / before.width + (clientWidth / 2 - anchor.x) / after.width;
      this.centre.y = (anchor.y - before.top) / before.height + (clientHeight / 2 - anchor.y) / after.height;
    }
    this.draw();
  }

  /** Where the image lies on the canvas. It never leaves a gap that it could cover. */
  layout() {
    const { grid } = this.track;
    const [roomX, roomY] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const cell = Math.min(roomX / grid.width, roomY / grid.height) * this.zoom;
    const [width, height] = [grid.width, grid.height].map((cells) => Math.max(cell * cells, grid.leastSide));
    const within = (centre, share) => (share >= 1 ? 0.5 : Math.min(Math.max(centre, share / 2), 1 - share / 2));
    this.centre = { x: within(this.centre.x, roomX / width), y: within(this.centre.y, roomY / height) };
    return { left: roomX / 2 - this.centre.x * width, top: roomY / 2 - this.centre.y * height, width, height };
  }

  draw() {
    if (!this.track) return;
    const { canvas, pointer, track } = this;
    const { rows, columns } = track.about;
    const box = this.layout();
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.imageSmoothingEnabled = box.width * devicePixelRatio < columns;
    track.grid.draw(pen, track, box);

    const { row, column } = pointer ? track.grid.cellAt(pointer, box) : { row: -1, column: -1 };
    const isInside = row >= 0 && row < rows && column >= 0 && column < columns;
    if (isInside && box.width >= 6 * columns) {
      pen.strokeStyle = "#d9622b";
      pen.lineWidth = 2;
      track.grid.outline(pen, { row, column }, box);
      pen.stroke();
    }
    this.onPoint(isInside ? track.describe({ row, column }) : "");
  }
}
