// Runs a script on MicroPython's 32-bit WebAssembly build, with a copy of the current folder.
// usage: node micropython32.mjs PACKAGE_FOLDER SCRIPT
import { readdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, script] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(`${folder}/micropython.mjs`));
const python = await loadMicroPython({ heapsize: 16 << 20 });

function copy(path) {
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    const name = `${path}/${entry.name}`;
    if (entry.isDirectory()) {
      python.FS.mkdir(name);
      copy(name);
    } else {
      python.FS.writeFile(name, readFileSync(name));
    }
  }
}

copy(".");
python.runPython(readFileSync(script, "utf8"));
