/** Keeps the most recently made values, so that hostile or varied input cannot grow memory. */
export class BoundedCache<Key, Value> {
  private readonly values = new Map<Key, Value>();

  constructor(private readonly capacity: number) {}

  get(key: Key, make: () => Value): Value {
    let value = this.values.get(key);
    if (value === undefined) {
      value = make();
      if (this.values.size >= this.capacity) this.values.delete(this.values.keys().next().value as Key);
      this.values.set(key, value);
    }
    return value;
  }
}
