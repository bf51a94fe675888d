"use strict";

// The controls of a replay. A view draws into #view, then calls Player.start once.
const Player = {
  data: JSON.parse(document.getElementById("data").textContent),

  // Append an element. Content is only ever set as text, so no name can become markup.
  add(parent, tag, attributes = {}, text = "") {
    const isDrawn = tag === "svg" || parent instanceof SVGElement;
    const element = isDrawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  },

  // frames: how many; rate: frames a second; show(i) draws one; label(i) names it.
  // Returns a function that pauses at a frame.
  start({ frames, rate, show, label }) {
    const byId = (id) => document.getElementById(id);
    const [play, scrub, speed, position] = ["play", "scrub", "speed", "position"].map(byId);
    const last = frames - 1;
    let current = 0;
    let timer = null;

    function go(frame) {
      current = Math.max(0, Math.min(last, frame));
      scrub.value = current;
      position.textContent = label(current);
      scrub.setAttribute("aria-valuetext", position.textContent);
      show(current);
    }

    function pause() {
      clearInterval(timer);
      timer = null;
      play.textContent = "Play";
    }

    function resume() {
      pause();
      if (current === last) go(0);
      const perSecond = rate * speed.value;
      const stride = Math.ceil(perSecond / 30);
      timer = setInterval(() => {
        go(current + stride);
        if (current === last) pause();
      }, (1000 * stride) / perSecond);
      play.textContent = "Pause";
    }

    function seek(frame) {
      pause();
      go(frame);
    }

    const toggle = () => (timer === null ? resume() : pause());
    const leap = Math.ceil(frames / 10);
    const keys = {
      " ": toggle,
      Home: () => seek(0),
      End: () => seek(last),
      ArrowLeft: () => seek(current - 1),
      ArrowRight: () => seek(current + 1),
      PageUp: () => seek(current - leap),
      PageDown: () => seek(current + leap),
    };
    const buttons = { play: " ", first: "Home", last: "End", back: "ArrowLeft", forward: "ArrowRight" };
    for (const [id, key] of Object.entries(buttons)) {
      byId(id).addEventListener("click", keys[key]);
      // A click must not take the focus, or Space would press this button again.
      byId(id).addEventListener("mousedown", (event) => event.preventDefault());
    }
    document.addEventListener("keydown", (event) => {
      const isTaken = event.target === speed || (event.key === " " && event.target.matches("button"));
      if (!keys[event.key] || isTaken || event.ctrlKey || event.altKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    scrub.max = last;
    scrub.addEventListener("input", () => seek(Number(scrub.value)));
    speed.addEventListener("change", () => timer === null || resume());
    window.addEventListener("resize", () => show(current));

    // The label keeps one width, so that the slider stays still under the pointer.
    let widest = 0;
    for (let frame = 0; frame < frames; frame++) widest = Math.max(widest, label(frame).length);
    position.style.minWidth = `${widest}ch`;
    go(Number.parseInt(location.hash.slice(1), 10) || 0);
    return seek;
  },
};
