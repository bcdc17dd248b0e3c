// Moves the camera by mouse, touch and keyboard.

const KEY_STEP = 60;

/** The next power of two above or below, so that image pixels stay whole on the screen. */
export function zoomStep(camera, direction) {
  const power = Math.log2(camera.zoom) + direction * 1e-6;
  camera.zoomTo(2 ** (direction > 0 ? Math.ceil(power) : Math.floor(power)));
}

export function attachGestures(stage, camera) {
  const pointers = new Map();
  const keys = {
    "+": () => zoomStep(camera, 1),
    "=": () => zoomStep(camera, 1),
    "-": () => zoomStep(camera, -1),
    0: () => camera.fit(),
    1: () => camera.zoomTo(1),
    ArrowLeft: () => camera.pan(KEY_STEP, 0),
    ArrowRight: () => camera.pan(-KEY_STEP, 0),
    ArrowUp: () => camera.pan(0, KEY_STEP),
    ArrowDown: () => camera.pan(0, -KEY_STEP),
  };

  function offsetOf(event) {
    const pane = (event.target.closest(".pane") ?? stage).getBoundingClientRect();
    return { x: event.x - pane.x - pane.width / 2, y: event.y - pane.y - pane.height / 2 };
  }

  stage.addEventListener("keydown", (event) => {
    const modified = event.ctrlKey || event.metaKey || event.altKey;
    if (event.defaultPrevented || modified || !keys[event.key]) return;
    event.preventDefault();
    keys[event.key]();
  });
  stage.addEventListener("wheel", (event) => {
    // Otherwise the wheel scrolls the page. A pinch on a touchpad arrives with Ctrl.
    if (!event.ctrlKey && !stage.contains(document.activeElement)) return;
    event.preventDefault();
    camera.zoomTo(camera.zoom * 2 ** (-event.deltaY / 300), offsetOf(event));
  });
  stage.addEventListener("dblclick", (event) => camera.zoomTo(2 * camera.zoom, offsetOf(event)));

  stage.addEventListener("pointerdown", (event) => {
    if (event.button || !event.target.closest(".pane")) return;
    event.target.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  stage.addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    pointers.set(event.pointerId, event);
    camera.pan((event.x - last.x) / pointers.size, (event.y - last.y) / pointers.size);
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    const gap = (pointer) => Math.hypot(pointer.x - other.x, pointer.y - other.y) || 1;
    if (other) camera.zoomTo((camera.zoom * gap(event)) / gap(last));
  });
  for (const type of ["pointerup", "pointercancel"]) {
    stage.addEventListener(type, (event) => pointers.delete(event.pointerId));
  }
}
