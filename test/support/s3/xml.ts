/** As much XML as S3's small, attribute-free documents need. */
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;" };
const CHARACTERS = Object.fromEntries(Object.entries(ENTITIES).map(([character, entity]) => [entity, character]));

/** An object's fields as elements. An array repeats its element, and undefined leaves it out. */
export function toXml(value) {
  if (typeof value !== "object") return String(value).replace(/[&<>"']/g, (character) => ENTITIES[character]);
  return Object.entries(value)
    .flatMap(([name, field]) => [field ?? []].flat().map((item) => `<${name}>${toXml(item)}</${name}>`))
    .join("");
}

/** The reverse. An element that occurs once is not an array, so read lists with `many`. */
export function fromXml(text) {
  const fields = {};
  for (const [, name, inner = ""] of text.matchAll(/<(\w+)(?: [^>]*?)?(?:\/>|>(.*?)<\/\1>)/gs)) {
    const value = inner.includes("<") ? fromXml(inner) : inner.replace(/&\w+;/g, (entity) => CHARACTERS[entity]);
    fields[name] = name in fields ? [fields[name], value].flat() : value;
  }
  return fields;
}

export const many = (value) => [value || []].flat();
