// Finding texts by their words, in any order. Gives a function from what was typed to the places of the texts found.
function searchIn(texts) {
  "use strict";

  // A number belongs to its unit, and a numeral to its noun: "1 s" is not "0.1 s", and "Table II" is not "Table III".
  const NUMBER_AND_UNIT = /(?<![\p{L}\d])(\d+(?:\.\d+)?) (s|ms|h|hz|cm|m)(?![\p{L}\d])/gu;
  const NOUN_AND_NUMERAL = /\b(table|section|figure|patient) ([ivx]+|\d+)(?![\p{L}\d.])/gu;
  const WORD = /\d+(?:\.\d+)?\p{L}*|\p{L}[\p{L}\d_]*(?:\.\d+(?![\p{L}\d]))?/gu;
  const NUMERAL = /\d|_|^[ivx]{2,}$/;

  function plain(text) {
    const withoutAccents = text.normalize("NFKD").replace(/\p{M}/gu, "");
    const spaced = withoutAccents.toLowerCase().replace(/[\s_\p{Pd}]+/gu, " ");
    return spaced.replace(/(\d) ?(seconds?|secs?)\b/g, "$1 s");
  }

  function joined(text) {
    return text.replace(NUMBER_AND_UNIT, "$1$2").replace(NOUN_AND_NUMERAL, "$1_$2");
  }

  function singular(word) {
    return word.length > 3 && !NUMERAL.test(word) ? word.replace(/ies$/, "y").replace(/s$/, "") : word;
  }

  function wordsOf(text) {
    return (text.match(WORD) ?? []).map(singular);
  }

  const wordsByText = texts.map(plain).map((text) => [...wordsOf(text), ...wordsOf(joined(text))]);
  const known = new Set(wordsByText.flat());

  // A part of a number or of a numeral counts only from its start.
  function holdsPart(words, part) {
    return words.some((word) => (NUMERAL.test(part) ? word.startsWith(part) : word.includes(part)));
  }

  function placesWith(wanted, isWhole) {
    const holds = (words, word) => (isWhole(word) ? words.includes(word) : holdsPart(words, word));
    return [...wordsByText.keys()].filter((place) => wanted.every((word) => holds(wordsByText[place], word)));
  }

  // A word that some text has must be there whole. Any other is taken as half typed, as is a last one that finds nothing.
  return function search(typed) {
    const wanted = wordsOf(joined(plain(typed)));
    if (typed.trim() && !wanted.length) return [];
    const found = placesWith(wanted, (word) => known.has(word));
    const last = wanted.at(-1);
    if (found.length || NUMERAL.test(last)) return found;
    return placesWith(wanted, (word) => known.has(word) && word !== last);
  };
}
