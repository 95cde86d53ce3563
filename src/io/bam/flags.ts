export const UNMAPPED = 0x4
export const REVERSE = 0x10
export const SECONDARY = 0x100
export const DUPLICATE = 0x400
export const SUPPLEMENTARY = 0x800
