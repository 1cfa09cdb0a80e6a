#include "py/dynruntime.h"

#include "../calls.h"
#include "invoke.h"

#define UNFIT 3 /* an item size that no kernel takes */
#define BYTEARRAY 1

/* log2 of the item size, or -1 for what is not a buffer of integers. */
static int item_shift(int typecode) {
    if (typecode == BYTEARRAY) return 0;
    int lower = typecode | 0x20;
    return lower == 'b' ? 0 : lower == 'h' ? 1 : lower == 'i' ? 2 : -1;
}

static void convert(mp_obj_t object, argument *out) {
    if (mp_obj_is_small_int(object)) {
        mp_int_t value = MP_OBJ_SMALL_INT_VALUE(object);
        out->number = (int32_t)value;
        if (out->number == value) out->item_size = 0;
        return;
    }
    mp_buffer_info_t buffer;
    int writable = mp_get_buffer(object, &buffer, MP_BUFFER_RW);
    if (!writable && !mp_get_buffer(object, &buffer, MP_BUFFER_READ)) return;
    int shift = item_shift(buffer.typecode);
    if (shift < 0) return;
    out->data = buffer.buf;
    out->number = (int32_t)(buffer.len >> shift);
    out->item_size = writable ? 1 << shift : -(1 << shift);
}

mp_obj_t invoke(int32_t (*call)(const argument *), size_t count, const mp_obj_t *objects) {
    argument arguments[MOST_ARGUMENTS];
    for (size_t i = 0; i < MOST_ARGUMENTS; i++) {
        arguments[i].data = NULL;
        arguments[i].number = 0;
        arguments[i].item_size = UNFIT;
        if (i < count) convert(objects[i], &arguments[i]);
    }
    int32_t result = call(arguments);
    if (result == CALL_REFUSED) mp_raise_ValueError("wrong type, length or range of a kernel's argument");
    return MP_OBJ_NEW_SMALL_INT(result);
}
