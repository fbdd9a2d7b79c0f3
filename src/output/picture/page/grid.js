// The shapes of cells. A grid measures in columns and rows, and `box` is its place on the canvas.

class SquareGrid {
  constructor({ rows, columns }) {
    Object.assign(this, { rows, columns, width: columns, height: rows, leastSide: 32 });
  }

  draw(pen, track, { left, top, width, height }) {
    const { rows, columns } = this;
    pen.drawImage(track.image, left, top, width, height);
    pen.strokeStyle = "#c4c9d0";
    pen.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
    const [cellWidth, cellHeight] = [width / columns, height / rows];
    if (Math.min(cellWidth, cellHeight) < 16) return;
    pen.fillStyle = "#80808050";
    for (let row = 1; row < rows; row++) pen.fillRect(left, top + row * cellHeight, width, 1);
    for (let column = 1; column < columns; column++) pen.fillRect(left + column * cellWidth, top, 1, height);
  }

  cellAt({ x, y }, { left, top, width, height }) {
    return { row: Math.floor((y - top) / height * this.rows), column: Math.floor((x - left) / width * this.columns) };
  }

  outline(pen, { row, column }, { left, top, width, height }) {
    const [cellWidth, cellHeight] = [width / this.columns, height / this.rows];
    pen.beginPath();
    pen.rect(left + column * cellWidth, top + row * cellHeight, cellWidth, cellHeight);
  }
}

/** Hexagons have a corner at the top, and each odd row lies half a cell to the right. */
class HexagonGrid {
  static ROW = Math.sqrt(3) / 2;
  static RADIUS = 1 / Math.sqrt(3);

  constructor({ rows, columns }) {
    const height = (rows - 1) * HexagonGrid.ROW + 2 * HexagonGrid.RADIUS;
    Object.assign(this, { rows, columns, width: columns + 0.5, height, leastSide: 0 });
  }

  centre({ row, column }, { left, top, width }) {
    const size = width / this.width;
    return { x: left + (column + 0.5 + (row & 1) / 2) * size, y: top + (HexagonGrid.RADIUS + row * HexagonGrid.ROW) * size };
  }

  draw(pen, track, box) {
    const size = box.width / this.width;
    if (size < 6) this.drawBricks(pen, track, box, size);
    else this.drawHexagons(pen, track, box, size);
  }

  drawBricks(pen, track, box, size) {
    const { rows, columns } = this;
    const pitch = size * HexagonGrid.ROW;
    for (let row = 0; row < rows; row++) {
      const { x, y } = this.centre({ row, column: 0 }, box);
      pen.drawImage(track.image, 0, row, columns, 1, x - size / 2, Math.floor(y - pitch / 2), columns * size, Math.ceil(pitch) + 1);
    }
  }

  drawHexagons(pen, track, box, size) {
    const { rows, columns } = this;
    const first = this.cellAt({ x: 0, y: 0 }, box);
    const last = this.cellAt({ x: pen.canvas.clientWidth, y: pen.canvas.clientHeight }, box);
    for (let row = Math.max(first.row - 1, 0); row <= Math.min(last.row + 1, rows - 1); row++) {
      for (let column = Math.max(first.column - 1, 0); column <= Math.min(last.column + 1, columns - 1); column++) {
        this.outline(pen, { row, column }, box);
        pen.fillStyle = `rgb(${track.colour(track.values[row * columns + column])})`;
        pen.fill();
        // An outline in the cell's own colour closes the seams.
        pen.strokeStyle = size >= 16 ? "#80808050" : pen.fillStyle;
        pen.stroke();
      }
    }
  }

  /** The cell with the nearest centre. */
  cellAt({ x, y }, box) {
    const size = box.width / this.width;
    const above = Math.floor(((y - box.top) / size - HexagonGrid.RADIUS) / HexagonGrid.ROW);
    const cells = [above, above + 1].map((row) => ({ row, column: Math.floor((x - box.left) / size - (row & 1) / 2) }));
    const [upper, lower] = cells.map((cell) => this.centre(cell, box)).map((at) => Math.hypot(at.x - x, at.y - y));
    return cells[upper <= lower ? 0 : 1];
  }

  outline(pen, cell, box) {
    const { x, y } = this.centre(cell, box);
    const radius = HexagonGrid.RADIUS * box.width / this.width;
    pen.beginPath();
    for (let corner = 0; corner < 6; corner++) {
      pen.lineTo(x + radius * Math.sin(corner * Math.PI / 3), y + radius * Math.cos(corner * Math.PI / 3));
    }
    pen.closePath();
  }
}
