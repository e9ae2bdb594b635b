import type { ActivitySlotInfo, CustomSlotSupplier } from '@temporalio/worker';

export interface Slots {
  supplier: CustomSlotSupplier<ActivitySlotInfo>;
  /** Running agents finish their work, even if there are now more agents than slots. */
  resize(size: number): void;
}

/** The agent slots of a Lab. The SDK's own limit cannot be changed while a worker runs. */
export function createSlots(initial: number): Slots {
  let size = initial;
  let taken = 0;
  const waiting = new Set<() => void>();

  function grantWaiting(): void {
    for (const grant of waiting) {
      if (taken >= size) return;
      waiting.delete(grant);
      taken++;
      grant();
    }
  }

  return {
    resize(next) {
      size = next;
      grantWaiting();
    },
    supplier: {
      type: 'custom',
      reserveSlot: (_, abandoned) =>
        new Promise((resolve, reject) => {
          const grant = (): void => resolve({});
          abandoned.addEventListener('abort', () => waiting.delete(grant) && reject(abandoned.reason), { once: true });
          waiting.add(grant);
          grantWaiting();
        }),
      tryReserveSlot: () => null,
      markSlotUsed: () => {},
      releaseSlot() {
        taken--;
        grantWaiting();
      },
    },
  };
}
