// What every page gains from JavaScript. Each page works without it.

export {};
