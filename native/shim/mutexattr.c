#include "accessor.h"

PT_ATTRIBUTE_TYPE(mutexattr, MUTEXATTR)
PT_ATTRIBUTE(mutexattr, MUTEXATTR, type, int)
PT_ATTRIBUTE(mutexattr, MUTEXATTR, pshared, int)
PT_ATTRIBUTE(mutexattr, MUTEXATTR, protocol, int)

#if HAVE_ROBUST
PT_ATTRIBUTE(mutexattr, MUTEXATTR, robust, int)
#else
PT_NO_ATTRIBUTE(mutexattr, robust)
#endif

#if HAVE_PRIOCEILING
PT_ATTRIBUTE(mutexattr, MUTEXATTR, prioceiling, int)
#else
PT_NO_ATTRIBUTE(mutexattr, prioceiling)
#endif
