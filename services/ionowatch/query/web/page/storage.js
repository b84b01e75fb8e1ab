// What the browser keeps for the page. Where it blocks storage, nothing is kept.

const keeper = (storageOf) => (key) => {
  const using = (use) => {
    try {
      return use(storageOf(), `ionowatch ${key}`);
    } catch {
      return null;
    }
  };
  return {
    get: () => using((storage, name) => storage.getItem(name)),
    set: (text) => using((storage, name) => (text ? storage.setItem(name, text) : storage.removeItem(name))),
  };
};

export const keptInTab = keeper(() => sessionStorage);
export const keptOnDevice = keeper(() => localStorage);
