"use strict";
// Plays the end of a simulation's trace. Within a row everything changes at a steady rate.
const PLAYING_S = 45;
const section = document.getElementById("replay");
const find = (selector) => section.querySelector(selector);
const run = JSON.parse(section.dataset.run);
const [button, slider, robot] = ["button", "input", "circle"].map(find);
const hops = section.querySelectorAll("line");
const gauges = [...section.querySelectorAll(".pair")];
const span = Number(slider.max);

// The state at each edge of a row: the time, the place, and each pair's [at source, on board].
const states = [{ time: 0, place: run.start, bits: run.pairs.map((pair) => pair.slice(1)) }];
let fullest = 1;
for (const [time, x, y, served, loaded, delivered] of run.rows) {
  const last = states[states.length - 1];
  const bits = last.bits.map(([waiting, carried], pair) => {
    const arrived = waiting + run.pairs[pair][0] * (time - last.time);
    return pair === served ? [arrived - loaded, carried + loaded - delivered] : [arrived, carried];
  });
  fullest = Math.max(fullest, ...bits.flat());
  states.push({ time, place: [x, y], bits, served, loaded, delivered });
}

function inUnits(value, unit) {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), 4);
  return `${Number((value / 1000 ** power).toPrecision(3))} ${["", "k", "M", "G", "T"][power]}${unit}`;
}

function moveTo(shape, names, place) {
  run.toPicture.forEach(([scale, shift], n) => shape.setAttribute(names[n], scale * place[n] + shift));
}

function showCharge(time) {
  const { times, levels, capacity } = run.battery;
  const found = times.findIndex((each) => each > time);
  const next = found < 0 ? times.length - 1 : found;
  const share = (time - times[next - 1]) / (times[next] - times[next - 1] || 1);
  const level = levels[next - 1] + share * (levels[next] - levels[next - 1]);
  find(".battery span").style.width = `${(100 * level) / capacity}%`;
  find(".battery output").value = `${Number(level.toPrecision(4))} Wh`;
}

function show(time) {
  const next = states.findIndex((state) => state.time > time);
  const [before, after] = states.slice(next < 0 ? -2 : next - 1);
  const seconds = after.time - before.time || 1;
  const mix = (a, b) => a.map((value, n) => value + ((b[n] - value) * (time - before.time)) / seconds);
  const place = mix(before.place, after.place);
  const gauge = gauges[after.served];
  moveTo(robot, ["cx", "cy"], place);
  [after.loaded, after.delivered].forEach((bits, end) => {
    moveTo(hops[end], ["x1", "y1"], place);
    moveTo(hops[end], ["x2", "y2"], (bits && run.radios[after.served][end]) || place);
    hops[end].style.stroke = gauge ? gauge.style.color : "none";
  });
  gauges.forEach((row, pair) => {
    const bits = mix(before.bits[pair], after.bits[pair]);
    row.querySelectorAll(".bar").forEach((bar, n) => {
      // Rounding leaves a few bits in an empty queue.
      const amount = bits[n] > 1e-4 * fullest ? bits[n] : 0;
      bar.firstElementChild.style.width = `${(100 * amount) / fullest}%`;
      bar.lastElementChild.value = inUnits(amount / 8, "B");
    });
  });
  const job = after.loaded && after.delivered ? "Relaying" : after.loaded ? "Loading" : "Delivering";
  const rate = inUnits(Math.max(after.loaded, after.delivered) / seconds, "b/s");
  const isMoving = before.place.some((value, n) => value !== after.place[n]);
  const flow = gauge ? `${job} ${gauge.firstElementChild.textContent} at ${rate}` : "No data flows";
  const isDocked = run.battery && Math.hypot(...place.map((value, n) => value - run.battery.dock[n])) < 0.5;
  find(".doing").textContent = `${flow}, ${isMoving ? "on the move" : isDocked ? "on the dock" : "at rest"}.`;
  if (run.battery) {
    showCharge(time);
  }
  find(".clock").value = `${time.toFixed(span < 100 ? 1 : 0)} s`;
}

let frame = null;
function play(last) {
  frame = requestAnimationFrame((now) => {
    slider.value = (slider.valueAsNumber + ((now - (last ?? now)) / 1000) * (span / PLAYING_S)) % span;
    show(slider.valueAsNumber);
    play(now);
  });
}

button.addEventListener("click", () => {
  if (frame === null) {
    play();
  } else {
    cancelAnimationFrame(frame);
    frame = null;
  }
  button.textContent = frame === null ? "Play" : "Pause";
});
slider.addEventListener("input", () => show(slider.valueAsNumber));
find("img").src = document.getElementById(run.picture).src;
show(0);
section.hidden = false;
