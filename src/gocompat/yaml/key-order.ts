const letter = /^\p{L}/u;

function isLetter(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return code < 128 ? (code | 32) >= 97 && (code | 32) <= 122 : letter.test(text.slice(index, index + 2));
}

function digitsAt(text: string, index: number): string {
  let end = index;
  while (end < text.length && text.charCodeAt(end) >= 48 && text.charCodeAt(end) <= 57) end++;
  return text.slice(index, end);
}

/** go-yaml's order of map keys: letters come after other characters, and runs of digits compare as numbers. */
export function compareKeys(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  let index = 0;
  while (index < shared && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  if (index === shared) return a.length - b.length;
  const byCharacter = (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  const aIsLetter = isLetter(a, index);
  if (aIsLetter !== isLetter(b, index)) return aIsLetter ? 1 : -1;
  if (aIsLetter) return byCharacter;
  const aDigits = digitsAt(a, index);
  const bDigits = digitsAt(b, index);
  // A zero inside a number is no leading zero.
  const lead = (a[index] === "0" || b[index] === "0") && /[1-9]0*$/.test(a.slice(0, index)) ? "1" : "0";
  const difference = BigInt.asIntN(64, BigInt(lead + aDigits)) - BigInt.asIntN(64, BigInt(lead + bDigits));
  return Number(difference) || aDigits.length - bDigits.length || byCharacter;
}
