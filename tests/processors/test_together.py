from processors.together import Request, together


def test_those_who_ask_for_an_extra_rejoin_the_batch():
    sizes = []

    def step(arguments):
        sizes.append(len(arguments))
        return arguments

    def work(number):
        for second in range(3):
            yield Request(step, number)
            if second == number % 3:
                yield Request(list, number, is_extra=True)
        return number

    assert together([work(number) for number in range(9)]) == list(range(9))
    assert sizes == [9, 9, 9]
