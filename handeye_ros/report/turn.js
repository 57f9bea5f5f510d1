// Turns each 3D scene by dragging or with the arrow keys. The projection is that of figures/scene.py.
for (const scene of document.querySelectorAll(".scene")) {
  let [azimuth, elevation] = JSON.parse(scene.dataset.view);
  let pointer = null;

  const project = ([x, y, z]) => [
    Math.round(y * Math.cos(azimuth) - x * Math.sin(azimuth)),
    Math.round((x * Math.cos(azimuth) + y * Math.sin(azimuth)) * Math.sin(elevation) - z * Math.cos(elevation)),
  ];

  const turn = (right, down) => {
    azimuth -= right / 100;
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + down / 100));
    for (const path of scene.querySelectorAll("path")) {
      const points = JSON.parse(path.dataset.points);
      const dots = path.classList.contains("dots");
      const stroke = (point, i) => {
        if (!point) return "";
        const place = project(point).join(" ");
        return dots || !points[i - 1] ? `M${place}h.01` : `L${place}`;
      };
      path.setAttribute("d", points.map(stroke).join(""));
    }
    for (const label of scene.querySelectorAll("text")) {
      const [x, y] = project(JSON.parse(label.dataset.at));
      label.setAttribute("x", x);
      label.setAttribute("y", y);
    }
  };

  scene.addEventListener("pointerdown", (event) => {
    pointer = event;
    scene.setPointerCapture(event.pointerId);
  });
  scene.addEventListener("pointermove", (event) => {
    if (!pointer) return;
    turn(event.clientX - pointer.clientX, event.clientY - pointer.clientY);
    pointer = event;
  });
  for (const end of ["pointerup", "pointercancel"]) scene.addEventListener(end, () => (pointer = null));
  scene.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-10, 0], ArrowRight: [10, 0], ArrowUp: [0, -10], ArrowDown: [0, 10] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(...step);
  });
}
