/* Python cannot open a semaphore by its name. */
#include <semaphore.h>

#include "base/api.h"

bool dt_free_semaphore(const char *name) {
    sem_t *semaphore = sem_open(name, 0);
    if (semaphore == SEM_FAILED)
        return false;
    sem_trywait(semaphore); /* which leaves it at 0, whether or not it was held */
    sem_post(semaphore);
    sem_close(semaphore);
    return true;
}
