/** The container image: Debian's files, Node and Cordwood, each in a layer, so that an upgrade pulls only what changed. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import packageJson from "../../../package.json" with { type: "json" };
import { fetchNode, fillPackageFolder } from "../contents.ts";
import { DEBIAN_ARCHITECTURES } from "../deb.ts";
import { fillBase } from "./base.ts";
import { type Image, ImageLayout } from "./layout.ts";

const { name, version, description } = packageJson;
const NODE = "usr/lib/cordwood/node";

const CONFIG = {
  Entrypoint: ["/usr/bin/cordwood"],
  Cmd: ["--help"],
  Env: ["PATH=/usr/bin:/bin"],
  WorkingDir: "/",
  Labels: {
    "org.opencontainers.image.title": name,
    "org.opencontainers.image.version": version,
    "org.opencontainers.image.description": description,
  },
};

/** Gives the layers' folders, the lowest first. */
async function fillLayers(arch: string, architecture: string, scratch: string): Promise<string[]> {
  const base = join(scratch, "base");
  const node = join(scratch, "node");
  const agent = join(scratch, "agent");
  fillBase(base, architecture, scratch);

  await fillPackageFolder(join(agent, "usr"), "/usr", fetchNode(arch, scratch));
  fs.mkdirSync(dirname(join(node, NODE)), { recursive: true });
  fs.renameSync(join(agent, NODE), join(node, NODE));

  // Code caches and files' modes differ from one checkout to the next.
  for (const cache of fs.globSync("usr/lib/cordwood/dist/**/*.cache*", { cwd: agent })) fs.rmSync(join(agent, cache));
  execFileSync("chmod", ["-R", "u=rwX,go=rX,a-s", agent]);
  return [base, node, agent];
}

/** Builds one file that holds the image for every processor, or only for `onlyArch`, and gives its path. */
export async function buildImage(onlyArch: string | undefined, scratch: string, outFolder: string): Promise<string> {
  const layout = new ImageLayout(join(scratch, "image"));
  const images: Image[] = [];
  // OCI has the same names for these processors as Debian.
  const wanted = Object.entries(DEBIAN_ARCHITECTURES).filter(([arch]) => arch === (onlyArch ?? arch));
  for (const [arch, architecture] of wanted) {
    const layers = await fillLayers(arch, architecture, fs.mkdtempSync(join(scratch, `image-${arch}-`)));
    images.push(await layout.addImage(architecture, layers, CONFIG));
  }
  const path = join(outFolder, `${name}-${version}-image${onlyArch ? `-${onlyArch}` : ""}.tar`);
  // A name with `localhost` is never looked for in a public registry, where it would be someone else's.
  layout.pack(images, `localhost/${name}`, version, path);
  return path;
}
