// Joins the controls to the map and the chart. Names from the model reach the page only as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const lastFrame = data.frames.length - 1;
const map = new MapView(byId("map"), (text) => (byId("pointer").textContent = text));
const chart = new Chart(byId("chart"), byId("chart-unit"), data.frames, seek);
let timer = null;

function add(parent, name, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(name), properties));
}

function show(frame) {
  byId("time").value = frame;
  byId("clock").textContent = data.frames[frame].clock;
  byId("position").textContent = `${frame + 1} / ${lastFrame + 1}`;
  chart.show(frame);
  if (!map.track) return;
  map.track.seek(frame, byId("stretch").checked);
  showLegend(map.track.scale);
  map.draw();
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function seek(frame) {
  pause();
  show(frame);
}

function play() {
  const slider = byId("time");
  if (slider.valueAsNumber === lastFrame) show(0);
  byId("play").textContent = "Pause";
  const advance = () => {
    show(Math.min(slider.valueAsNumber + 1, lastFrame));
    if (slider.valueAsNumber === lastFrame) pause();
  };
  timer = setInterval(advance, Math.min(Math.max(8000 / (lastFrame + 1), 40), 400));
}

function showLegend({ bar, ticks, swatches }) {
  const legend = byId("legend");
  legend.replaceChildren();
  if (bar.length) {
    const percent = (band) => `${100 * band / bar.length}%`;
    const bands = bar.map((colour, band) => `rgb(${colour}) ${percent(band)} ${percent(band + 1)}`);
    const gradient = add(legend, "div", { className: "gradient" });
    gradient.style.background = `linear-gradient(to top, ${bands})`;
    for (const [share, textContent] of ticks) add(gradient, "span", { textContent }).style.bottom = `${100 * share}%`;
  }
  for (const [colour, textContent] of swatches) {
    const swatch = add(legend, "div", { className: "swatch" });
    add(swatch, "i").style.background = `rgb(${colour})`;
    add(swatch, "span", { textContent });
  }
}

async function showTrack() {
  const about = data.tracks[byId("track").selectedIndex];
  const track = await Track.open(about);
  if (about !== data.tracks[byId("track").selectedIndex]) return;
  map.track = track;
  byId("stretching").hidden = !about.isGradient;
  byId("notes").textContent = [`${about.note}.`, ...data.notes].join(" ");
  show(byId("time").valueAsNumber);
}

document.title = byId("title").textContent = data.title;
for (const [name, value] of data.statistics) {
  add(byId("statistics"), "dt", { textContent: name });
  add(byId("statistics"), "dd", { textContent: value });
}
for (const { title } of data.tracks) add(byId("track"), "option", { textContent: title });
byId("time").max = lastFrame;
byId("time").oninput = (event) => seek(event.target.valueAsNumber);
byId("stretch").onchange = () => show(byId("time").valueAsNumber);
byId("track").onchange = showTrack;
byId("play").onclick = () => (timer ? pause() : play());
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(0.5);
byId("zoom-fit").onclick = () => map.fit();
show(lastFrame);
showTrack().catch((error) => (byId("notes").textContent = `This browser cannot read the frames: ${error}`));
