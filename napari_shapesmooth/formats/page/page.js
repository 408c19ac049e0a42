// The surface is relit here, pixel by pixel, as analysis/virtual_lamp.py does it. WebGL only drapes that picture over
// the mesh, so a browser without WebGL still shows it, from above. x is right, y is up, and lengths are in pixels.

const PLASTER = [226, 221, 211], AMBIENT = 0.05, EXPOSURE = 0.8;
const GRAZING = 0.35, ADDED_GLOSS = 0.6 * 255 ** 2, ADDED_SHARPNESS = 24, MOSTLY_METAL = 0.2, GLINTING_ELEVATION = 68;
const GLARING = 0.97, METERED = 2000, MOST_GLARE = 0.5;
const MESH_SIDE = 640; // The mesh has at most this many cells along a side; the picture carries the finer detail.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent), { rows, columns } = data;
const radians = (degrees) => (degrees * Math.PI) / 180;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

async function readLevels() {
  const packed = Uint8Array.from(atob(data.heights), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const levels = new Uint16Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < levels.length; i++) levels[i] += levels[i - 1];
  return levels;
}

function blankCanvas() {
  return Object.assign(document.createElement("canvas"), { width: columns, height: rows }).getContext("2d");
}

async function readPicture(address) {
  const image = Object.assign(new Image(), { src: address }), pen = blankCanvas();
  await image.decode();
  pen.drawImage(image, 0, 0, columns, rows);
  return pen.getImageData(0, 0, columns, rows).data;
}

const levels = await readLevels(), colour = data.colour && (await readPicture(data.colour));
const finish = data.gloss && (await readPicture(data.gloss)); // Its bytes are those of shading/gloss.py.
const STRENGTHS = Float32Array.from({ length: 256 }, (_, code) => 64 * (code / 255) ** 2);
const SHARPNESSES = Float32Array.from({ length: 256 }, (_, code) => 2 ** (code / 25));
const lobe = (cosine, sharpness) => 1 / (1 + sharpness * (1 - cosine * cosine)) ** 2;

const metered = Array.from({ length: METERED }, (_, k) => Math.floor(((k * Math.SQRT2) % 1) * levels.length)).filter((i) => levels[i]);
if (finish && metered.reduce((sum, i) => sum + finish[4 * i + 2] / 255, 0) > MOSTLY_METAL * metered.length)
  element("elevation").value = GLINTING_ELEVATION;
const relief = Float32Array.from(levels, (level) => (Math.max(level - 1, 0) * data.step) / data.pixel);
const lit = new Float32Array(levels.length), picture = new ImageData(columns, rows);

/** The slope at each pixel along one axis, from those of its two neighbours that were measured. */
function slopes(stride, count) {
  return relief.map((_, i) => {
    const place = Math.floor(i / stride) % count;
    const before = place > 0 && levels[i - stride] ? 1 : 0, after = place < count - 1 && levels[i + stride] ? 1 : 0;
    return (relief[i + after * stride] - relief[i - before * stride]) / (before + after || 1);
  });
}
const rightSlopes = slopes(1, columns), downSlopes = slopes(columns, rows);

/** Follow parallel rays from line to line of pixels, each at the height of the shadow that it carries. */
function castShadows(azimuth, steepness) {
  const down = Math.sin(azimuth), right = -Math.cos(azimuth);
  const [along, across, lines, count, lineStride, stride] = Math.abs(right) > Math.abs(down)
    ? [right, down, columns, rows, 1, columns]
    : [down, right, rows, columns, columns, 1];
  const drift = across / Math.abs(along), fall = steepness / Math.abs(along);
  const rays = new Float32Array(count + 2 * lines + 2).fill(-1e30);
  for (let step = 0; step < lines; step++) {
    const start = (along > 0 ? step : lines - 1 - step) * lineStride;
    const whole = Math.ceil(step * drift), share = whole - step * drift;
    for (let i = 0, ray = lines - whole, last = 0; i <= count; i++, ray++) {
      const before = start + Math.max(i - 1, 0) * stride, after = start + Math.min(i, count - 1) * stride;
      const ground = relief[before] * share + relief[after] * (1 - share);
      const depth = Math.max(rays[ray] - fall - ground, 0);
      rays[ray] = ground + depth;
      if (i) lit[before] = Math.max(1 - (last * (1 - share) + depth * share) / fall, 0);
      last = depth;
    }
  }
}

/** The light of the brighter highlights under a lamp, as a share of white. */
function glare(x, y, z, stretch) {
  const shines = Float32Array.from(metered, (i) => {
    const east = -stretch * rightSlopes[i], north = stretch * downSlopes[i], up = 1 / Math.hypot(1, east, north);
    const facing = Math.max((east * x + north * y + z) * up, 0), mirroring = (facing + up) / Math.sqrt(2 + 2 * z);
    const shine = (STRENGTHS[finish[4 * i]] * lobe(mirroring, SHARPNESSES[finish[4 * i + 1]]) * facing) / (facing + GRAZING);
    return shine * (colour[4 * i + 1] / 255) ** 2;
  });
  return shines.sort()[Math.floor(GLARING * shines.length)] ?? 0;
}

function relight() {
  const azimuth = radians(element("azimuth").value), elevation = radians(Math.min(element("elevation").value, 89.5));
  const stretch = +element("stretch").value, gloss = element("gloss").value / 100;
  const x = Math.cos(azimuth) * Math.cos(elevation), y = Math.sin(azimuth) * Math.cos(elevation), z = Math.sin(elevation);
  const painted = element("colour").checked, pixels = picture.data, halfway = 1 / Math.sqrt(2 + 2 * z);
  const fitted = painted && finish ? gloss : 0, added = ADDED_GLOSS * Math.max(gloss - 1, 0);
  const usual = EXPOSURE / (0.85 * z + 0.15), linear = painted && data.linearTones;
  const exposure = usual / Math.max(fitted && (usual * fitted * glare(x, y, z, stretch)) / MOST_GLARE, 1);
  if (element("shadows").checked) castShadows(azimuth, Math.tan(elevation) / stretch);
  else lit.fill(1);
  for (let i = 0; i < levels.length; i++) {
    const east = -stretch * rightSlopes[i], north = stretch * downSlopes[i];
    const up = 1 / Math.sqrt(1 + east * east + north * north), facing = (east * x + north * y + z) * up;
    const matte = lit[i] * exposure * Math.max(facing, 0), glancing = matte / (Math.abs(facing) + GRAZING);
    const mirroring = (facing + up) * halfway;
    let tinted = matte + (AMBIENT * (1 + up)) / 2, white = added && added * glancing * lobe(mirroring, ADDED_SHARPNESS);
    if (fitted) {
      const shine = fitted * STRENGTHS[finish[4 * i]] * glancing * lobe(mirroring, SHARPNESSES[finish[4 * i + 1]]);
      const metallic = finish[4 * i + 2] / 255, grey = (colour[4 * i] + 2 * colour[4 * i + 1] + colour[4 * i + 2]) / 4;
      tinted += metallic * shine;
      white += (1 - metallic) * shine * grey * grey;
    }
    for (let k = 0; k < 3; k++) {
      const light = (painted ? colour[4 * i + k] : PLASTER[k]) ** 2 * tinted + white;
      pixels[4 * i + k] = linear ? (1.45 * light) / 255 : Math.sqrt(light);
    }
    pixels[4 * i + 3] = levels[i] ? 255 : 0;
  }
}

/** Vertices as (x, y, z, u, v), and two triangles for each cell whose corners were all measured. */
function buildMesh() {
  const step = Math.ceil(Math.max(rows, columns) / MESH_SIDE);
  const tall = Math.ceil((rows - 1) / step) + 1, wide = Math.ceil((columns - 1) / step) + 1;
  const vertices = new Float32Array(5 * tall * wide), known = new Uint8Array(tall * wide), triangles = [];
  const [axisRow, axisColumn] = data.centre, middle = (data.high - data.low) / data.pixel / 2;
  for (let k = 0; k < known.length; k++) {
    const row = Math.min(Math.floor(k / wide) * step, rows - 1), column = Math.min((k % wide) * step, columns - 1);
    const i = row * columns + column;
    const nearer = 1 - (data.low + relief[i] * data.pixel) / (data.distance || Infinity); // A pinhole enlarges high ground.
    const x = axisColumn + (column - axisColumn) * nearer - (columns - 1) / 2;
    const y = (rows - 1) / 2 - axisRow - (row - axisRow) * nearer;
    vertices.set([x, y, relief[i] - middle, (column + 0.5) / columns, (row + 0.5) / rows], 5 * k);
    known[k] = levels[i] > 0;
    if (row && column && known[k] && known[k - 1] && known[k - wide] && known[k - wide - 1])
      triangles.push(k - wide - 1, k - 1, k - wide, k - wide, k - 1, k);
  }
  return { vertices, triangles: Uint32Array.from(triangles) };
}

const VERTEX_SHADER = `#version 300 es
  layout(location = 0) in vec3 place;
  layout(location = 1) in vec2 texel;
  uniform vec2 turn, shift;
  uniform vec3 scale;
  uniform float stretch;
  out vec2 at;
  mat2 rotation(float angle) { return mat2(cos(angle), sin(angle), -sin(angle), cos(angle)); }
  void main() {
    vec3 p = place * vec3(1, 1, stretch);
    p.zx = rotation(turn.x) * p.zx;
    p.yz = rotation(turn.y) * p.yz;
    gl_Position = vec4((p + vec3(shift, 0)) * scale, 1);
    at = texel;
  }`;
const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  uniform sampler2D picture;
  in vec2 at;
  out vec4 shown;
  void main() { shown = vec4(gl_FrontFacing ? texture(picture, at).rgb : vec3(0.25), 1); }`;

const canvas = element("view"), pose = { yaw: 0, pitch: 0, zoom: 1, x: 0, y: 0 };
/** How many of the page's pixels one of the surface's covers. */
const magnification = () => 0.9 * pose.zoom * Math.min(canvas.clientWidth / columns, canvas.clientHeight / rows);

function solidView(gl) {
  const program = gl.createProgram(), { vertices, triangles } = buildMesh();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  for (const [kind, values] of [[gl.ARRAY_BUFFER, vertices], [gl.ELEMENT_ARRAY_BUFFER, triangles]]) {
    gl.bindBuffer(kind, gl.createBuffer());
    gl.bufferData(kind, values, gl.STATIC_DRAW);
  }
  for (const [location, size, offset] of [[0, 3, 0], [1, 2, 12]]) {
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, size, gl.FLOAT, false, 20, offset);
  }
  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
  for (const axis of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, axis, gl.CLAMP_TO_EDGE);
  gl.enable(gl.DEPTH_TEST);
  const uniform = (name) => gl.getUniformLocation(program, name);
  return (relit) => {
    if (relit) {
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, picture);
      gl.generateMipmap(gl.TEXTURE_2D);
    }
    const stretch = +element("stretch").value, across = 2 * magnification();
    const depth = Math.hypot(rows, columns, (stretch * (data.high - data.low)) / data.pixel);
    gl.uniform2f(uniform("turn"), pose.yaw, pose.pitch);
    gl.uniform2f(uniform("shift"), pose.x, pose.y);
    gl.uniform3f(uniform("scale"), across / canvas.clientWidth, across / canvas.clientHeight, -1 / depth);
    gl.uniform1f(uniform("stretch"), stretch);
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.drawElements(gl.TRIANGLES, triangles.length, gl.UNSIGNED_INT, 0);
  };
}

function flatView(pen) {
  const source = blankCanvas();
  element("help").textContent = "Drag the lamp round its dome. This browser has no WebGL, so the object cannot be turned.";
  return (relit) => {
    if (relit) source.putImageData(picture, 0, 0);
    const size = (magnification() * canvas.width) / canvas.clientWidth;
    pen.reset();
    pen.setTransform(size, 0, 0, size, canvas.width / 2, canvas.height / 2);
    pen.drawImage(source.canvas, pose.x - columns / 2, -pose.y - rows / 2);
  };
}

const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true }); // The buffer is kept for "Save image as".
let show = gl ? solidView(gl) : flatView(canvas.getContext("2d"));
// A phone takes the context away from a page in the background. It gives it back, empty, only if asked like this.
canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
canvas.addEventListener("webglcontextrestored", () => {
  show = solidView(gl);
  redraw(true);
});

function showControls() {
  for (const input of document.querySelectorAll("[data-unit]"))
    input.previousElementSibling.value = input.value + input.dataset.unit;
  const azimuth = radians(element("azimuth").value), out = 50 * (1 - element("elevation").value / 90);
  Object.assign(element("lamp").style, { left: `${50 + out * Math.cos(azimuth)}%`, top: `${50 - out * Math.sin(azimuth)}%` });
  const perUnit = magnification() / data.pixel, most = 160 / perUnit, decade = 10 ** Math.floor(Math.log10(most));
  const length = decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
  element("bar").style.width = `${length * perUnit}px`;
  element("length").textContent = `${+length.toPrecision(1)} ${data.unit}`;
}

let waiting = false, stale = true;
function redraw(lampMoved = false) {
  stale ||= lampMoved;
  if (waiting) return;
  waiting = true;
  requestAnimationFrame(() => {
    const width = Math.round(canvas.clientWidth * devicePixelRatio), height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    if (stale) relight();
    show(stale);
    showControls();
    waiting = stale = false;
    canvas.dataset.frames = 1 + +(canvas.dataset.frames ?? 0);
  });
}

/** Call `move(event, right, down, other)` on a press and as a pointer is dragged. `other` is any second finger. */
function onDrag(target, move) {
  const pressed = new Map();
  target.onpointerdown = (event) => {
    target.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event);
    move(event, 0, 0);
  };
  target.onpointermove = (event) => {
    const last = pressed.get(event.pointerId);
    if (!last) return;
    pressed.set(event.pointerId, event);
    const other = [...pressed.values()].find((pointer) => pointer !== event);
    move(event, event.clientX - last.clientX, event.clientY - last.clientY, other);
  };
  target.onpointerup = target.onpointercancel = target.onlostpointercapture = (event) => pressed.delete(event.pointerId);
}

const zoomBy = (factor) => (pose.zoom = clamp(pose.zoom * factor, 0.25, 40));

onDrag(element("dome"), (event) => {
  const box = element("dome").getBoundingClientRect();
  const x = (2 * (event.clientX - box.left)) / box.width - 1, y = 1 - (2 * (event.clientY - box.top)) / box.height;
  element("azimuth").value = ((Math.atan2(y, x) * 180) / Math.PI + 360) % 360;
  element("elevation").value = 90 * (1 - Math.hypot(x, y));
  redraw(true);
});
onDrag(canvas, (event, right, down, other) => {
  if (other) { // Two fingers zoom by their distance, and move the object by their middle.
    const x = event.clientX - other.clientX, y = event.clientY - other.clientY;
    zoomBy(Math.max(Math.hypot(x, y), 1) / Math.max(Math.hypot(x - right, y - down), 1));
    pose.x += right / 2 / magnification();
    pose.y -= down / 2 / magnification();
  } else if (event.shiftKey || event.buttons > 1 || !gl) {
    pose.x += right / magnification();
    pose.y -= down / magnification();
  } else {
    pose.yaw = clamp(pose.yaw + right / 200, -Math.PI / 2, Math.PI / 2);
    pose.pitch = clamp(pose.pitch + down / 200, -Math.PI / 2, Math.PI / 2);
  }
  redraw();
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(Math.exp(-event.deltaY / (event.deltaMode ? 20 : 600)));
  redraw();
}, { passive: false });
element("reset").onclick = () => {
  Object.assign(pose, { yaw: 0, pitch: 0, zoom: 1, x: 0, y: 0 });
  redraw();
};
if (!colour) Object.assign(element("colour"), { checked: false, disabled: true });
document.querySelector("aside").oninput = () => redraw(true);
new ResizeObserver(() => redraw()).observe(canvas);
