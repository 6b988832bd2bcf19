export function title(name) {
  return `The repository ${decodeURIComponent(name)}`;
}
