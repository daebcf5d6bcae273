<?php
// PHP's own SOAP server, given nothing but the contract.
class Library
{
    public function reverse($books)
    {
        foreach ($books as $book) {
            if ($book->pages === 0) {
                throw new SoapFault('Client', 'no pages', null, $book, 'Torn');
            }
            $book->author = $books[0]->author; // one object, which PHP sends by reference
        }
        return array_reverse($books);
    }

    public function flip($grid)
    {
        return array_map(null, ...$grid);
    }

    public function echo($thing)
    {
        return $thing;
    }
}

$server = new SoapServer(__DIR__ . '/library.wsdl', ['cache_wsdl' => WSDL_CACHE_NONE]);
$server->setClass(Library::class);
$server->handle();
