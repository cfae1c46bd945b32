// What each instruction does, by the PTX ISA manual. An opcode is known only under its whole name, so a
// modifier is never passed over. Approximate instructions are computed exactly.
typedef uint32_t U32;
typedef std::string Name;
static std::map<Name, Handler> handlers;
__attribute__((noinline)) static void define(const Name &opcode, Handler handler) { handlers[opcode] = handler; }

// A register holds a value in its low bits. A signed one is extended, as `ld` and `cvt` require.
template <class T> static T get(const Thread &t, const Instruction &i, int k) {
    const Word word = t.registers[i.operands[k]];
    if constexpr (std::is_same_v<T, bool>) return word & 1;
    T value;
    memcpy(&value, &word, sizeof value);
    return value;
}
template <class T> static void put(Thread &t, const Instruction &i, T value, int k = 0) {
    Word word = 0;
    if constexpr (std::is_floating_point_v<T>) memcpy(&word, &value, sizeof value);
    else word = (Word)value;
    t.registers[i.operands[k]] = word;
}
#define STEP(name, ...) define(name, [](Thread &t, const Instruction &i) { __VA_ARGS__; })
#define GIVES(name, Type, ...) STEP(name, put<Type>(t, i, __VA_ARGS__))
#define A get<T>(t, i, 1)
#define B get<T>(t, i, 2)
#define C get<T>(t, i, 3)
#define BITS (8 * (int)sizeof(T))

template <class T, Space space, int lanes> static void load(Thread &t, const Instruction &i) {
    T values[lanes];
    memcpy(values, t.reach(space, get<Word>(t, i, lanes) + i.offset, sizeof values, nullptr), sizeof values);
    for (int k = 0; k < lanes; k++) put(t, i, values[k], k);
}
template <class T, Space space, int lanes> static void store(Thread &t, const Instruction &i) {
    T values[lanes];
    for (int k = 0; k < lanes; k++) values[k] = get<T>(t, i, k + 1);
    memcpy(t.reach(space, get<Word>(t, i, 0) + i.offset, sizeof values, values), values, sizeof values);
}
template <class T, Space space> static T *atomic(Thread &t, const Instruction &i, T &old, T &given) {
    T *target = (T *)t.reach(space, get<Word>(t, i, 1) + i.offset, sizeof(T), &given, true);
    given = B, put(t, i, old = *target);
    return target;
}
template <class T, Space space> static void accesses(Name in, Name type) {
    define("ld" + in + type, load<T, space, 1>), define("st" + in + type, store<T, space, 1>);
    define("ld" + in + ".v2" + type, load<T, space, 2>), define("st" + in + ".v2" + type, store<T, space, 2>);
    define("ld" + in + ".v4" + type, load<T, space, 4>), define("st" + in + ".v4" + type, store<T, space, 4>);
    if constexpr (sizeof(T) >= 4 && std::is_integral_v<T> && space != LOCAL) {
        STEP("atom" + in + ".min" + type, T a, b; T *at = atomic<T, space>(t, i, a, b); *at = std::min(a, b));
        STEP("atom" + in + ".max" + type, T a, b; T *at = atomic<T, space>(t, i, a, b); *at = std::max(a, b));
        STEP("atom" + in + ".add" + type, T a, b; T *at = atomic<T, space>(t, i, a, b); *at = (Word)a + b);
    }
}
template <class T> static void movable(Name type) {
    accesses<T, GENERIC>("", type), accesses<T, GLOBAL>(".global", type), accesses<T, GLOBAL>(".const", type);
    accesses<T, SHARED>(".shared", type), accesses<T, LOCAL>(".local", type), accesses<T, LOCAL>(".param", type);
    GIVES("mov" + type, T, A);
    GIVES("selp" + type, T, get<bool>(t, i, 3) ? A : B);
}

// For real numbers, `ne` is false beside a NaN, and the forms that end in u are true.
template <class T> static void comparisons(Name type) {
#define COMPARE(name, ...) GIVES("setp." name + type, bool, __VA_ARGS__)
    COMPARE("eq", A == B), COMPARE("ne", A < B || A > B), COMPARE("lt", A < B), COMPARE("le", A <= B);
    COMPARE("gt", A > B), COMPARE("ge", A >= B);
    if constexpr (std::is_unsigned_v<T>) {
        COMPARE("lo", A < B), COMPARE("ls", A <= B), COMPARE("hi", A > B), COMPARE("hs", A >= B);
    } else if constexpr (std::is_floating_point_v<T>) {
        COMPARE("equ", !(A < B || A > B)), COMPARE("neu", A != B), COMPARE("ltu", !(A >= B)), COMPARE("leu", !(A > B));
        COMPARE("gtu", !(A <= B)), COMPARE("geu", !(A < B));
        COMPARE("nan", A != A || B != B), COMPARE("num", A == A && B == B);
    }
}

template <class T> static T divisor(T value) {
    if (!value) throw Fault{"integer division by zero, whose result PTX leaves open"};
    return value;
}
template <class T> static T field(T value, U32 first, U32 length) {
    const auto bit = [&](U32 at) { return (Word)value >> std::min<U32>(at, BITS - 1) & 1; };
    const Word sign = std::is_signed_v<T> && length ? bit(first + length - 1) : 0;
    Word found = 0;
    for (U32 at = 0; at < BITS; at++) found |= (at < length && first + at < BITS ? bit(first + at) : sign) << at;
    return found;
}
template <class T> static U32 leading_zeros(T value) {
    return value ? __builtin_clzll((std::make_unsigned_t<T>)value) - (64 - BITS) : BITS;
}
template <class T> static U32 highest_bit(T value) { return BITS - 1 - leading_zeros<T>(value < 0 ? ~value : value); }

template <class T, class Wide> static void integers(Name type) {
    typedef std::conditional_t<std::is_signed_v<T>, __int128, unsigned __int128> Whole;
    movable<T>(type), comparisons<T>(type);
    GIVES("add" + type, T, (Word)A + B), GIVES("sub" + type, T, (Word)A - B), GIVES("neg" + type, T, -(Word)A);
    GIVES("abs" + type, T, A < 0 ? -(Word)A : A);
    GIVES("min" + type, T, std::min(A, B)), GIVES("max" + type, T, std::max(A, B));
    GIVES("mul.lo" + type, T, (Word)A * B), GIVES("mad.lo" + type, T, (Word)A * B + C);
    GIVES("mul.hi" + type, T, (Whole)A * B >> BITS), GIVES("mad.hi" + type, T, ((Whole)A * B >> BITS) + C);
    GIVES("mul.wide" + type, Wide, (Whole)A * B), GIVES("mad.wide" + type, Wide, (Whole)A * B + get<Wide>(t, i, 3));
    GIVES("div" + type, T, (Whole)A / divisor(B)), GIVES("rem" + type, T, (Whole)A % divisor(B));
    GIVES("shr" + type, T, (Whole)A >> std::min<U32>(get<U32>(t, i, 2), BITS));
    GIVES("bfe" + type, T, field(A, get<uint8_t>(t, i, 2), get<uint8_t>(t, i, 3)));
    GIVES("bfind" + type, U32, highest_bit(A));
    GIVES("bfind.shiftamt" + type, U32, highest_bit(A) == ~0u ? ~0u : BITS - 1 - highest_bit(A));
}

template <class T> static void logic(Name type) {
    GIVES("and" + type, T, A & B), GIVES("or" + type, T, A | B), GIVES("xor" + type, T, A ^ B);
}
template <class T, class Part, int parts> static void packing(Name type) {
    STEP("mov" + type + ".pack" + std::to_string(parts), Word whole = 0;
         for (int k = 0; k < parts; k++) whole |= (Word)get<Part>(t, i, k + 1) << k * BITS / parts; put<T>(t, i, whole));
    STEP("mov" + type + ".unpack" + std::to_string(parts), const T whole = get<T>(t, i, parts);
         for (int k = 0; k < parts; k++) put<Part>(t, i, whole >> k * BITS / parts, k));
}
template <class T, class Half> static void bits(Name type) {
    movable<T>(type), comparisons<T>(type), logic<T>(type), packing<T, Half, 2>(type);
    GIVES("not" + type, T, ~A);
    GIVES("shl" + type, T, get<U32>(t, i, 2) < BITS ? (Word)A << get<U32>(t, i, 2) : 0);
    GIVES("shr" + type, T, get<U32>(t, i, 2) < BITS ? A >> get<U32>(t, i, 2) : 0);
    GIVES("popc" + type, U32, __builtin_popcountll(A)), GIVES("clz" + type, U32, leading_zeros(A));
    STEP("brev" + type, T found = 0; for (int at = 0; at < BITS; at++) found = found << 1 | (A >> at & 1); put(t, i, found));
    STEP("bfi" + type, T found = B; const U32 first = get<uint8_t>(t, i, 3), length = get<uint8_t>(t, i, 4);
         for (U32 at = 0; at < length && first + at < BITS; at++)
             found = (found & ~((T)1 << (first + at))) | (T)(A >> at & 1) << (first + at);
         put(t, i, found));
}

// Instructions on the parts of a 32-bit word.
template <class Byte, class Half, class Other> static void dot_products(Name types) {
    typedef U32 T;
    STEP("dp4a" + types, T sum = C; for (int at = 0; at < 32; at += 8) sum += (Byte)(A >> at) * (Other)(B >> at); put(t, i, sum));
    GIVES("dp2a.lo" + types, T, C + (Half)A * (Other)B + (Half)(A >> 16) * (Other)(B >> 8));
    GIVES("dp2a.hi" + types, T, C + (Half)A * (Other)(B >> 16) + (Half)(A >> 16) * (Other)(B >> 24));
}
static void packed() {
    typedef U32 T;
#define HALVES(name, ...) STEP(name, T found = 0; for (int at = 0; at < 32; at += 16) { \
        const uint16_t a = A >> at, b = B >> at; found |= (T)(uint16_t)(__VA_ARGS__) << at; } put(t, i, found))
    HALVES("add.u16x2", a + b), HALVES("add.s16x2", a + b), HALVES("max.u16x2", std::max(a, b));
    dot_products<uint8_t, uint16_t, uint8_t>(".u32.u32"), dot_products<uint8_t, uint16_t, int8_t>(".u32.s32");
    dot_products<int8_t, int16_t, uint8_t>(".s32.u32"), dot_products<int8_t, int16_t, int8_t>(".s32.s32");
    STEP("prmt.b32", T found = 0; for (int k = 0; k < 4; k++) {
        const T pick = C >> 4 * k, byte = ((Word)B << 32 | A) >> 8 * (pick & 7) & 255;
        found |= (pick & 8 ? (byte >> 7) * 255 : byte) << 8 * k;
    } put(t, i, found));
    GIVES("shf.l.wrap.b32", T, ((Word)B << 32 | A) << (C & 31) >> 32);
    GIVES("shf.r.wrap.b32", T, ((Word)B << 32 | A) >> (C & 31));
    packing<U32, uint8_t, 4>(".b32"), packing<Word, uint16_t, 4>(".b64");
}

// Of 0 and -0, the second is the smaller; a NaN loses to a number.
template <class T> static T least(T a, T b) { return a == b ? std::signbit(a) ? a : b : std::fmin(a, b); }
template <class T> static T flushed(T value) { return std::fpclassify(value) == FP_SUBNORMAL ? std::copysign(0, value) : value; }
template <class T, int mode, class Compute> static T rounded(Compute compute) {
    std::fesetround(mode);
    volatile T value = compute();
    std::fesetround(FE_TONEAREST);
    return value;
}
template <class T, int mode> static void roundings(Name how) {
#define ROUNDED(name, ...) GIVES(name + how, T, rounded<T, mode>([&] { return __VA_ARGS__; }))
    ROUNDED("add", A + B), ROUNDED("sub", A - B), ROUNDED("mul", A * B), ROUNDED("fma", std::fma(A, B, C));
}
template <class T> static void reals(Name type) {
    movable<T>(type), comparisons<T>(type);
    roundings<T, FE_TOWARDZERO>(".rz" + type), roundings<T, FE_DOWNWARD>(".rm" + type), roundings<T, FE_UPWARD>(".rp" + type);
    for (Name how : {type, ".rn" + type})
        GIVES("add" + how, T, A + B), GIVES("sub" + how, T, A - B), GIVES("mul" + how, T, A * B);
    GIVES("fma.rn" + type, T, std::fma(A, B, C)), GIVES("div.rn" + type, T, A / B);
    GIVES("rcp.rn" + type, T, 1 / A), GIVES("sqrt.rn" + type, T, std::sqrt(A));
    GIVES("neg" + type, T, -A), GIVES("abs" + type, T, std::fabs(A)), GIVES("copysign" + type, T, std::copysign(B, A));
    GIVES("min" + type, T, least(A, B)), GIVES("max" + type, T, -least(-A, -B));
    GIVES("cvt.rni" + type + type, T, std::nearbyint(A)), GIVES("cvt.rzi" + type + type, T, std::trunc(A));
    GIVES("cvt.rmi" + type + type, T, std::floor(A)), GIVES("cvt.rpi" + type + type, T, std::ceil(A));
}

// A real number saturates. A NaN gives 0, but the top bit alone if either type has 64 bits.
template <class To, class T> static To saturated(T value) {
    typedef std::numeric_limits<To> Limits;
    if (value != value) return sizeof(T) == 8 || sizeof(To) == 8 ? (To)((Word)1 << (8 * sizeof(To) - 1)) : 0;
    return value <= (T)Limits::min() ? Limits::min() : value >= (T)Limits::max() ? Limits::max() : (To)value;
}
template <class To, class T> static void conversion(Name types) {
    if constexpr (std::is_floating_point_v<To> == std::is_floating_point_v<T>) {
        GIVES((std::is_integral_v<T> || sizeof(To) >= sizeof(T) ? "cvt" : "cvt.rn") + types, To, A);
    } else if constexpr (std::is_floating_point_v<To>) {
        GIVES("cvt.rn" + types, To, A);
    } else {
        GIVES("cvt.rni" + types, To, saturated<To>(std::nearbyint(A))), GIVES("cvt.rzi" + types, To, saturated<To>(std::trunc(A)));
        GIVES("cvt.rmi" + types, To, saturated<To>(std::floor(A))), GIVES("cvt.rpi" + types, To, saturated<To>(std::ceil(A)));
    }
}
template <class T> static Name spelt() {
    return (std::is_floating_point_v<T> ? ".f" : std::is_signed_v<T> ? ".s" : ".u") + std::to_string(BITS);
}
template <class To, class... Ts> static void conversions_to() { (conversion<To, Ts>(spelt<To>() + spelt<Ts>()), ...); }
template <class... Ts> static void conversions() { (conversions_to<Ts, Ts...>(), ...); }

// What the device's library for doubles uses. CuPy asks for -ftz, which flushes tiny singles to zero.
static void library() {
    {
        typedef double T;
        STEP("rcp.approx.ftz.f64", const Word high = get<Word>(t, i, 1) >> 32 << 32; T value; memcpy(&value, &high, 8);
             put(t, i, flushed(1 / flushed(value))); t.registers[i.operands[0]] &= ~Word(0) << 32);
    }
    typedef float T;
    GIVES("abs.ftz.f32", T, std::fabs(flushed(A)));
    GIVES("setp.lt.ftz.f32", bool, flushed(A) < flushed(B)), GIVES("setp.geu.ftz.f32", bool, !(flushed(A) < flushed(B)));
    GIVES("setp.eq.ftz.f32", bool, flushed(A) == flushed(B));
    GIVES("setp.gt.ftz.f32", bool, flushed(A) > flushed(B));
}

static void control() {
    STEP("bra", t.next = get<Word>(t, i, 0)), STEP("exit", t.state = DONE), STEP("trap", throw Fault{"trap"});
    STEP("bar.sync", t.state = WAITING), STEP("barrier.sync", t.state = WAITING);
    STEP("copy", memcpy(t.local + get<Word>(t, i, 0), t.local + get<Word>(t, i, 1), i.offset));  // A call's argument.
    {
        typedef bool T;
        logic<T>(".pred"), GIVES("not.pred", T, !A), GIVES("mov.pred", T, A);
    }
    typedef Word T;
    GIVES("cvta.global.u64", T, A), GIVES("cvta.to.global.u64", T, A), GIVES("cvta.const.u64", T, A);
    GIVES("cvta.shared.u64", T, A + SHARED_WINDOW), GIVES("cvta.to.shared.u64", T, A - SHARED_WINDOW);
    GIVES("cvta.local.u64", T, A + LOCAL_WINDOW), GIVES("cvta.to.local.u64", T, A - LOCAL_WINDOW);
}

static const bool defined = [] {
    movable<uint8_t>(".b8"), movable<uint8_t>(".u8"), movable<int8_t>(".s8");
    integers<uint16_t, U32>(".u16"), integers<U32, Word>(".u32"), integers<Word, Word>(".u64");
    integers<int16_t, int32_t>(".s16"), integers<int32_t, int64_t>(".s32"), integers<int64_t, int64_t>(".s64");
    bits<uint16_t, uint8_t>(".b16"), bits<U32, uint16_t>(".b32"), bits<Word, U32>(".b64");
    reals<float>(".f32"), reals<double>(".f64");
    conversions<uint8_t, int8_t, uint16_t, int16_t, U32, int32_t, Word, int64_t, float, double>();
    packed(), library(), control();
    return true;
}();

extern "C" Handler find(const char *opcode) {
    const auto found = handlers.find(opcode);
    return found == handlers.end() ? nullptr : found->second;
}
