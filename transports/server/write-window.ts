/** More would not fill a commit any better, and their garbage would outlive the heap's young generation. */
export const WRITE_WINDOW = 256;

/** The writes under way, shared evenly among the connections that are writing. */
export class WriteWindow {
  #writers = 0;

  /** Whether a writer that has so many under way may start another. */
  hasRoomAfter(writes: number): boolean {
    return writes * this.#writers < WRITE_WINDOW;
  }

  join(): void {
    this.#writers++;
  }

  leave(): void {
    this.#writers--;
  }
}
