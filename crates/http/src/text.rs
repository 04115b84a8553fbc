use std::cell::Cell;

/// A buffer that grew past this is not kept.
const KEPT_BYTES: usize = 4096;

/// Lends an empty string that is reused, so that composing a name or a tag allocates nothing.
#[inline]
pub(crate) fn with_buffer<T>(work: impl FnOnce(&mut String) -> T) -> T {
    thread_local! {
        static BUFFER: Cell<String> = const { Cell::new(String::new()) };
    }
    let mut buffer = BUFFER.try_with(Cell::take).unwrap_or_default();
    buffer.clear();
    let result = work(&mut buffer);
    if buffer.capacity() <= KEPT_BYTES {
        let _ = BUFFER.try_with(|kept| kept.set(buffer));
    }
    result
}

/// Lends `parts` joined together.
#[inline]
pub(crate) fn with_joined<const N: usize, T>(parts: [&str; N], read: impl FnOnce(&str) -> T) -> T {
    with_buffer(|text| {
        text.extend(parts);
        read(text)
    })
}
